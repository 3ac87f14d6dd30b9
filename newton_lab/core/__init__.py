"""What every method shares: the objective, steps, stop rules, the end check and the driver."""
