"""What every method shares: the objective, derivatives, steps, stop rules, checks and the driver."""
