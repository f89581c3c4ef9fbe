"""One run for each of many values."""
