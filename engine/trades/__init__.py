"""Trades resolved to arrays of days and amounts."""
