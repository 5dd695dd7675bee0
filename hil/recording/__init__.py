"""Recordings and other files of IQ samples."""
