"""Minimisation under general constraints: their evaluation, the SQP method and the verdict."""
