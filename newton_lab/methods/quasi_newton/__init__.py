"""Methods that learn the inverse Hessian from gradients."""
