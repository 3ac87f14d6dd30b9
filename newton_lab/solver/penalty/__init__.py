"""The textbook methods that replace a constrained problem by a sequence of unconstrained ones."""
