"""R0, early growth, herd immunity and equilibria."""
