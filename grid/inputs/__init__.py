"""Readers of a job's files."""
