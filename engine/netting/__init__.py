"""Netting sets on the paths: what nets, and the collateral against it."""
