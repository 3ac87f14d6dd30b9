"""Methods that minimise under general constraints."""
