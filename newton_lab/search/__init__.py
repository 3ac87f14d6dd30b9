"""One-dimensional searches and step rules."""
