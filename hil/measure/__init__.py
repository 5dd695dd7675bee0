"""Spectrum, leakage, envelope statistics and error counts."""
