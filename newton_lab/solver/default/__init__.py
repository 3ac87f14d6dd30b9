"""The solver that `minimize` runs when no method is named."""
