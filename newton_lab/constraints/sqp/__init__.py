"""Sequential quadratic programming, which is the default method under constraints."""
