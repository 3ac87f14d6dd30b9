"""Quadratic models of f, learnt from steps or measured, and descents along their steps."""
