"""Solve the trust-region subproblem exactly, in the basis of the Hessian's eigenvectors."""

import math

import numpy as np

from newton_lab.core.arrays import EPSILON, Array, Vector, largest, norm, symmetric


def eigenbasis(hessian: Array) -> tuple[Vector, Array]:
    """Return the Hessian's eigenvalues in ascending order, and its eigenvectors as columns.

    A Hessian that is not finite is treated as zero.
    """
    if not np.isfinite(hessian).all():
        hessian = np.zeros_like(hessian)
    return np.linalg.eigh(symmetric(hessian))


def least_in_ball(eigenvalues: Vector, gradient: Vector, radius: float) -> Vector:
    """Return the p with ‖p‖ ≤ radius that minimises Σ (gradient·p + eigenvalues·p²/2).

    The eigenvalues must ascend. The solution is −gradient/(eigenvalues + shift), with the least
    shift that leaves no negative eigenvalue and keeps p within the radius. Newton's iteration on
    1/‖p‖, as in Moré and Sorensen's method, approaches that shift from below.
    """
    gaps = eigenvalues - min(eigenvalues[0], 0.0)
    shift = max(0.0, float((np.abs(gradient) / radius - gaps).max()))
    for _ in range(30):
        shifted = np.where(gradient == 0, 1.0, gaps + shift)
        p = -gradient / shifted
        length = norm(p)
        if not length > radius * (1 + 1e-6):
            break
        shift += (length / radius - 1) / float((p / length) ** 2 @ (1 / shifted))
    if eigenvalues[0] < -1e3 * EPSILON * largest(eigenvalues) and length < radius:
        # The hard case: the gradient has no part along the lowest eigenvector, as at a saddle.
        p[0] = math.copysign(math.sqrt(radius**2 - length**2 + p[0] ** 2), p[0])
    return p
