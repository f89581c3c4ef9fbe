"""Reproduction numbers, from the structure of the flows."""
