"""`minimize`, `minimize_scalar`, the default strategy, and the names of the methods."""
