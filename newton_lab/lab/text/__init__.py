"""Numbers and names as text, and the escaping that keeps text as text in each output format."""
