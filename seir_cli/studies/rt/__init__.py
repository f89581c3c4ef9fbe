"""Rt from case counts, by the renewal equation."""
