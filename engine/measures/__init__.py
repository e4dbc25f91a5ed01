"""Exposure profiles and the figures made from them."""
