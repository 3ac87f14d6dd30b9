"""The verdict on a point under constraints, and the check of supplied Jacobians."""
