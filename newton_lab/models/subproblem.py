"""The trust-region subproblem, in the Hessian's eigenbasis (Moré and Sorensen 1983)."""

import math

import numpy as np

from newton_lab.core.arrays import EPSILON, Array, Vector, largest, norm, symmetric


def eigenbasis(hessian: Array) -> tuple[Vector, Array]:
    """Ascending eigenvalues, and eigenvectors in columns; no curvature if it is not finite."""
    if not np.isfinite(hessian).all():
        hessian = np.zeros_like(hessian)
    return np.linalg.eigh(symmetric(hessian))


def least_in_ball(curvatures: Vector, slopes: Vector, radius: float) -> Vector:
    """The p with ‖p‖ ≤ radius that minimises Σ slopes·p + curvatures·p²/2; curvatures ascend.

    It is −slopes/(curvatures + shift), with the least shift that leaves no negative curvature and
    keeps p inside. Newton's iteration on 1/‖p‖ rises to that shift from below.
    """
    gaps = curvatures - min(curvatures[0], 0.0)
    shift = max(0.0, float((np.abs(slopes) / radius - gaps).max()))
    for _ in range(30):
        shifted = np.where(slopes == 0, 1.0, gaps + shift)
        p = -slopes / shifted
        length = norm(p)
        if not length > radius * (1 + 1e-6):
            break
        shift += (length / radius - 1) / float((p / length) ** 2 @ (1 / shifted))
    if curvatures[0] < -1e3 * EPSILON * largest(curvatures) and length < radius:
        # The hard case: no slope along the most negative curvature, as on a saddle.
        p[0] = math.copysign(math.sqrt(radius**2 - length**2 + p[0] ** 2), p[0])
    return p
