"""Array types, compiled kernels and small numerical tools."""
