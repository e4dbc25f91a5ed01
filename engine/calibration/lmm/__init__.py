"""Calibration of the market model."""
