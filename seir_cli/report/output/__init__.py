"""The output folder, and the CSV and JSON in it."""
