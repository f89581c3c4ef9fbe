"""A reader for each format of table file. Formats are told by content, never by name."""
