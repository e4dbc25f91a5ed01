"""Sensitivities of a job to its quotes."""
