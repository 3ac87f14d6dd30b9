"""The base of every method, the driver and the stop rules."""
