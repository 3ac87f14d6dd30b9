"""Robust losses for `least_squares`, as a transformation of the residuals."""
