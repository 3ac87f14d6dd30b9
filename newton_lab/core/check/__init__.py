"""The end check: measure f around a point, and say what kind of point it is."""
