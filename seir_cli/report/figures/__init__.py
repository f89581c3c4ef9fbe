"""The pictures of each study."""
