"""Prefect tasks, each a thin step of a run."""
