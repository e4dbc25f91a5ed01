"""Derivatives of values and adjustments, on arrays."""
