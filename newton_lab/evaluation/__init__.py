"""Calls of the user's functions: the cache, the box, the scale, differences and noise."""
