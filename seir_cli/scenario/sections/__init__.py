"""A reader for each of the larger sections of a scenario file."""
