"""Commodities: a forward curve with its own variance, how it joins the other models, and the trades on it."""
