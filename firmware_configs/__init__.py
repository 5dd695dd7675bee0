"""Bench presets. This file lets them ship in the wheel."""
