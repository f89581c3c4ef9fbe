"""Tables by group, such as populations and contact matrices."""
