"""What is valid in a scenario, but rarely meant."""
