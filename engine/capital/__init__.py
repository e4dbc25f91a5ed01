"""Regulatory exposure: the standardised approach for counterparty credit risk (SA-CCR, Basel CRE52)."""
