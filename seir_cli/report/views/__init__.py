"""For each study, the document that tells its result."""
