"""Splits the change in value and CVA between two stored results into its causes."""
