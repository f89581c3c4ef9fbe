"""One run of a scenario, in full."""
