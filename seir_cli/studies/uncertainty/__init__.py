"""Ensembles and sensitivity: many runs, by uncertain inputs or by chance."""
