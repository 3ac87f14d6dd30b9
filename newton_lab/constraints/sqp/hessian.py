"""Approximate the Hessian of the Lagrangian by Powell's damped BFGS update.

The Lagrangian need not be convex, even at a minimiser. Where a step s and the change y of its
gradient show too little curvature, y is blended with B·s, so that B stays positive definite.

The quadratic programme needs a factor T with T·Tᵀ = B⁻¹. It is updated along with B, by a change of
rank one, so that an iteration factorises nothing unless B has become nearly singular.
"""

import math
from typing import NamedTuple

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


class Hessian(NamedTuple):
    """The matrix B, and a factor T of its inverse."""

    matrix: Array
    factor: Array

    @staticmethod
    def of(matrix: Array) -> "Hessian":
        """Return B with its factor, or its diagonal alone if rounding has left it indefinite."""
        try:
            return Hessian(
                matrix, _inverse_of_lower(np.asarray(np.linalg.cholesky(matrix), float)).T
            )
        except np.linalg.LinAlgError:
            diagonal = np.abs(matrix.diagonal())
            return Hessian._diagonal(np.where(diagonal > 0, diagonal, largest(diagonal) or 1.0))

    @staticmethod
    def initial(point: Linearisation, x_scale: Vector) -> "Hessian":
        """Return a diagonal B with which the first step is about as long as these scales."""
        steepest = largest(point.derivatives[0] * x_scale) or abs(point.fun) or 1.0
        return Hessian._diagonal(steepest / x_scale**2)

    @staticmethod
    def _diagonal(diagonal: Vector) -> "Hessian":
        return Hessian(np.diag(diagonal), np.diag(diagonal**-0.5))

    def updated(self, step: Vector, change: Vector) -> "Hessian":
        """Return B after a step over which the gradient of the Lagrangian changed by `change`."""
        product = self.matrix @ step
        expected, measured = float(step @ product), float(step @ change)
        if not (expected > 0 and np.isfinite(expected + change @ change)):
            return self
        shrink = max(measured / expected, MIN_SELF_SCALING) if 0 <= measured < expected else 1.0
        product, expected = shrink * product, shrink * expected
        if measured < POWELL_DAMPING * expected:
            blend = (1 - POWELL_DAMPING) * expected / (expected - measured)
            change, measured = product + blend * (change - product), POWELL_DAMPING * expected
        pair = np.array([change, product])
        matrix = pair.T @ (pair / [[measured], [-expected]])
        matrix += shrink * self.matrix
        factor = self.factor / math.sqrt(shrink)
        across = product / math.sqrt(expected) / math.sqrt(measured) - change / measured
        factor += step[:, None] * (across @ factor)
        return Hessian(matrix, factor)

    def with_unit_curvature(self, axes: Array) -> "Hessian":
        """Return B after a block BFGS update that gives it the curvature 1 along each column."""
        products = self.matrix @ axes
        duals = products @ np.linalg.pinv(axes.T @ products)
        return Hessian.of(self.matrix - duals @ products.T + duals @ duals.T)

    def safely_definite(self, point: Linearisation) -> "Hessian":
        """Return B, plus a multiple of the identity in the scaled variables if it needs one."""
        squares = point.x_scale**2
        floor = max(
            MIN_CURVATURE_OVER_GRADIENT * largest(point.gradient),
            MIN_CURVATURE_OVER_LARGEST * largest(self.matrix.diagonal() * squares),
        )
        # The trace of B⁻¹ is at least its largest eigenvalue.
        trace = np.einsum("ij,ij->i", self.factor, self.factor) @ (1 / squares)
        return self if trace * floor < 1 else Hessian.of(self.matrix + np.diag(floor / squares))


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
