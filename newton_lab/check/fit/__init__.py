"""The checks at the end of a least-squares fit, and the errors of its variables."""
