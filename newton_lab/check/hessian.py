"""Measure a Hessian that is accurate enough for standard errors.

Central differences are taken along axes on which f has a curvature of about ±1, and their steps are
halved until two successive Hessians agree. At a kink, or at a minimum of higher order, no two ever
do. This scheme is ours.

Lengths are relative: the largest change of a variable, divided by its typical magnitude.

`target_change` is the quadratic term of f over a finite difference.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from newton_lab.core.arrays import Array, Mask, largest
from newton_lab.evaluation.differences import central_hessian
from newton_lab.evaluation.scaling import MIN_DIFFERENCE_STEP
from newton_lab.models.check_point import CheckPoint
from newton_lab.models.measure import measure

# The first steps change f by this many times its noise. For a noise of rounding alone, that is the
# geometric mean of the noise and |f|, which balances rounding against truncation.
BEST_CHANGE_OVER_NOISE = 1e8
# The steps are not halved once they change f by less than this many times its noise.
MIN_CHANGE_OVER_NOISE = 1e2
# Where f is exactly zero and so has no rounding, the first steps have this length.
MIN_FIRST_HESSIAN_STEP = 1e3 * MIN_DIFFERENCE_STEP
# The steps are halved at most this often, which spans seven orders of magnitude.
MAX_HESSIAN_HALVINGS = 24
# Two Hessians agree within this fraction. Their standard errors then differ by 1%.
HESSIAN_AGREEMENT = 0.02
# Once two agree within this fraction, no better pair is sought.
CLOSE_HESSIAN_AGREEMENT = 1e-4
# If no two agree closely, longer steps are tried. They change f by these fractions of |f|, or of 1,
# the unit of a log-likelihood.
WIDER_CHANGES = (1e-4, 1e-2)
# On axes scaled to a curvature of ±1, an eigenvalue below this means that there is no curvature.
MIN_SCALED_CURVATURE = 0.1


class MeasuredHessian(NamedTuple):
    """The `matrix` axes·H·axesᵀ, and for each axis whether its row can be trusted.

    `gap` is the relative difference between the Hessians from two step lengths. If it is large, the
    rows with at least half of the largest difference are not trusted.
    """

    axes: Array
    matrix: Array
    is_steady: Mask
    gap: float = 0.0

    @property
    def is_sound(self) -> bool:
        """Return whether every row is steady and the matrix is clearly not singular."""
        least = np.abs(np.linalg.eigvalsh(self.matrix)).min()
        return bool(self.is_steady.all() and least >= MIN_SCALED_CURVATURE)


def measure_hessian(point: CheckPoint, axes: Array) -> MeasuredHessian | None:
    """Return the Hessian on f's principal axes, or None if f is not finite beside x.

    The given `axes` are a first guess at those, and span the free variables.

    A descent tends to end beside a small jump, such as an adaptive solver inside f makes. Longer
    steps see past it, so they are tried unless the first two Hessians agree closely.
    """
    best = _measure_once(point, axes)
    for fraction in WIDER_CHANGES:
        if best is None or (best.is_sound and best.gap <= CLOSE_HESSIAN_AGREEMENT):
            break
        change = fraction * max(abs(point.fun), 1.0)
        noise = max(point.noise, change / BEST_CHANGE_OVER_NOISE)
        wide = point._replace(target_change=change, noise=noise)
        found = _measure_once(wide, wide.coordinate_axes())
        if found and found.is_sound and not (best.is_sound and best.gap <= found.gap):
            best = found
    return best


def _measure_once(point: CheckPoint, guessed_axes: Array) -> MeasuredHessian | None:
    """Return the mean of the two successive Hessians that agree best, on f's principal axes."""
    if not (models := [*measure(point, guessed_axes)]):
        return None
    axes, least, best = models[-1].on_principal_axes(point.x_scale).axes, math.inf, None
    for coarse, fine in itertools.pairwise(_with_halved_steps(point, axes)):
        if (gap := float(np.linalg.norm(coarse - fine, 2)) / max(largest(fine), 1.0)) < least:
            changes = np.abs(coarse - fine).max(axis=1)
            is_steady = (changes < changes.max() / 2) | (gap <= HESSIAN_AGREEMENT)
            least, best = gap, MeasuredHessian(axes, (coarse + fine) / 2, is_steady, gap)
        if gap <= CLOSE_HESSIAN_AGREEMENT:
            break
    return best


def _with_halved_steps(point: CheckPoint, axes: Array) -> Iterator[Array]:
    """Yield the Hessian on the axes, from steps that are halved each time, if it is finite."""
    lengths, best = point.lengths(axes), math.sqrt(2 * BEST_CHANGE_OVER_NOISE * point.noise)
    first = max(best, MIN_FIRST_HESSIAN_STEP / lengths.min())
    first_multiples = np.minimum(first, point.max_lengths(axes) / lengths)
    for halvings in range(MAX_HESSIAN_HALVINGS):
        multiples = first_multiples / 2**halvings
        if halvings > 1 and multiples.max() ** 2 / 2 < MIN_CHANGE_OVER_NOISE * point.noise:
            return
        steps, by_gradient = axes * multiples[:, None], point.gradient is not None
        if np.isfinite(
            matrix := central_hessian(point.evaluator, point.x, steps, by_gradient)
        ).all():
            yield matrix / np.outer(multiples, multiples)
