"""Approximate the Hessian of the Lagrangian by Powell's damped BFGS update.

The Lagrangian need not be convex, even at a minimiser. Where a step s and the change y of its
gradient show too little curvature, y is blended with B·s, so that B stays positive definite.
"""

import numpy as np

from newton_lab.constraints.linearisation import Linearisation
from newton_lab.core.arrays import Array, Vector, largest

# An update leaves at least this fraction of B's curvature along the step. It is Powell's value.
POWELL_DAMPING = 0.2
# If B overrated the curvature along a step, all of B shrinks by that ratio, but no further than
# this. BFGS is slow to correct a matrix that is too large.
MIN_SELF_SCALING = 0.5
# Every curvature is at least this fraction of the gradient, which bounds the unconstrained step.
MIN_CURVATURE_OVER_GRADIENT = 1e-8
# It is also at least this fraction of the largest, so that the factorisation keeps some digits.
MIN_CURVATURE_OVER_LARGEST = 1e-13
# A triangular matrix is not split into blocks with fewer rows than this.
MIN_TRIANGLE_BLOCK = 16


def initial_hessian(point: Linearisation) -> Array:
    """Return a diagonal B with which the first step has a relative length of about 1."""
    return np.diag((largest(point.gradient) or abs(point.fun) or 1.0) / point.x_scale**2)


def updated(hessian: Array, step: Vector, change: Vector) -> Array:
    """Return B after a step over which the gradient of the Lagrangian changed by `change`."""
    product = hessian @ step
    expected, measured = float(step @ product), float(step @ change)
    if not (expected > 0 and np.isfinite(expected + change @ change)):
        return hessian
    if 0 <= measured < expected:
        shrink = max(measured / expected, MIN_SELF_SCALING)
        hessian, product, expected = shrink * hessian, shrink * product, shrink * expected
    if measured < POWELL_DAMPING * expected:
        blend = (1 - POWELL_DAMPING) * expected / (expected - measured)
        change, measured = product + blend * (change - product), POWELL_DAMPING * expected
    return hessian - np.outer(product, product / expected) + np.outer(change, change / measured)


def factorised(hessian: Array, point: Linearisation) -> tuple[Array, Array]:
    """Return B in the scaled variables, made safely definite, and a T with T·Tᵀ = B⁻¹."""
    scaled = hessian * point.x_scale * point.x_scale[:, None]
    floor = max(
        MIN_CURVATURE_OVER_GRADIENT * largest(point.gradient),
        MIN_CURVATURE_OVER_LARGEST * largest(scaled.diagonal()),
    )
    shifted = scaled + floor * np.eye(len(scaled))
    try:
        return shifted, _inverse_of_lower(np.asarray(np.linalg.cholesky(shifted), float)).T
    except np.linalg.LinAlgError:  # rounding errors in the updates have added up
        diagonal = np.maximum(np.abs(shifted.diagonal()), floor or 1.0)
        return np.diag(diagonal), np.diag(diagonal**-0.5)


def _inverse_of_lower(triangle: Array) -> Array:
    """Return the inverse of a lower triangular matrix. By blocks it takes a third of the time."""
    half = len(triangle) // 2
    if half < MIN_TRIANGLE_BLOCK:
        return np.asarray(np.linalg.inv(triangle), dtype=np.float64)
    inverse = np.zeros_like(triangle)
    first = inverse[:half, :half] = _inverse_of_lower(triangle[:half, :half])
    second = inverse[half:, half:] = _inverse_of_lower(triangle[half:, half:])
    inverse[half:, :half] = -second @ triangle[half:, :half] @ first
    return inverse
