"""A document as it is shown: in a terminal, or as HTML."""
