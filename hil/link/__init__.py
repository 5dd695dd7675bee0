"""Frames on the air: their format, the transmitter and the synchroniser."""
