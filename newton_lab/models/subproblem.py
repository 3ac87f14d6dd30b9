"""Solve the trust-region subproblem exactly, and update the radius of the region.

The subproblem is solved in the basis of the Hessian's eigenvectors. The radius follows the ratio
of the actual to the predicted reduction of f, as in Nocedal and Wright's algorithm 4.1.
"""

import math

import numpy as np

from newton_lab.core.arrays import EPSILON, Array, Vector, largest, norm, symmetric

# The radius shrinks after a step that achieves less than this fraction of its predicted reduction.
POOR_STEP_RATIO = 0.25
# It grows after a step that achieves more than this fraction.
GOOD_STEP_RATIO = 0.75
# The radius shrinks to this fraction of a poor step. Nocedal and Wright take a quarter.
RADIUS_SHRINK = 0.35


def next_radius(radius: float, length: float, ratio: float, shrink: float = RADIUS_SHRINK) -> float:
    """Return the radius after a step of this length, which achieved `ratio` of its prediction.

    After a poor step it is `shrink` times the length, and after a good one at least double it.
    """
    if not ratio >= POOR_STEP_RATIO:
        return shrink * min(radius, length)
    return max(radius, 2 * length) if ratio > GOOD_STEP_RATIO else radius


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
