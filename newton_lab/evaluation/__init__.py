"""Calls of the user's functions, with their cache, bounds, scales, finite differences and noise."""
