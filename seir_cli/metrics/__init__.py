"""Numbers that are read off a run while it is solved."""
