"""A scenario as a system of equations, with its switches and interventions."""
