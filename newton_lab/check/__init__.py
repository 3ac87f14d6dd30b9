"""What f is like at a point: the end check, the derivative check and `analyze`."""
