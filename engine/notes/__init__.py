"""Structured legs: coupons that follow rates and earlier coupons, with a call right or a target."""
