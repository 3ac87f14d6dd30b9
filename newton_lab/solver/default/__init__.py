"""The default strategy, and the stages that it is composed of."""
