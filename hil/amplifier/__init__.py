"""Amplifier models and their fitting. A model saturates at input amplitude 1 and has a gain near 1."""
