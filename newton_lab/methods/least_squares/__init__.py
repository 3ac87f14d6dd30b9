"""Methods for a sum of squares, which see the residuals and their Jacobian."""
