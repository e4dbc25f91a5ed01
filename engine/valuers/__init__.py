"""Values of trades on a block of paths."""
