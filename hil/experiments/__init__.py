"""Procedures with a beginning and an end, made of files or runs."""
