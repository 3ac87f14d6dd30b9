"""Methods that use the gradient and hold no matrix."""
