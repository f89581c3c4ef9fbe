"""SBML in and out. Only `seir import` and `seir export` load this package."""
