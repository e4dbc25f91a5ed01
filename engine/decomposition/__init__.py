"""Exposure as a sum of terms in one to three risk factors, after de Graaf (2016)."""
