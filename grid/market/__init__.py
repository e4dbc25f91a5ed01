"""From quotes to curves, spots, credit and correlations."""
