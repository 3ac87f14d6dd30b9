"""The values that all share: arrays, `FullMatrix`, steps, statuses, the result; validation."""
