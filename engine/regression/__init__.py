"""Options under the market model, valued by regression on paths of the whole model."""
