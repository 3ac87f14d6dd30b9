"""Methods that use the Hessian."""
