"""Addressed random numbers, and the paths made from them."""
