"""Fits of model parameters to option quotes."""
