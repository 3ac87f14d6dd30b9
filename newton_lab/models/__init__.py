"""Quadratic models of f (measured, quasi-Newton, limited-memory) and their subproblems."""
