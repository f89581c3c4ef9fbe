"""The Python API. The commands are calls of it."""
