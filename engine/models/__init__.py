"""Rate and FX models, and their composition."""
