"""A Hessian that is good enough to publish: central differences at two scales that agree."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from newton_lab.core.arrays import Array, Vector, largest, symmetric
from newton_lab.models.frame import SHORTEST_STEP
from newton_lab.models.measure import LONGEST_STEP, Site

# Central differences are best where f rises by the geometric mean of its noise and its height,
# which for a clean f is this many times the noise. Below the second figure they are all noise.
BEST_OVER_NOISE, LEAST_OVER_NOISE = 1e8, 1e2
# From one scale to the next the rise changes by this factor, and so does the truncation error.
RUNG = 4.0
# Hessians that differ by this part give standard errors that differ by 1%. At the second figure
# it is not worth looking for a better pair.
AGREE, AGREE_WELL = 0.02, 1e-4
# No more scales than this are tried; they span a factor of 1e14.
MOST_RUNGS = 24


class Measured(NamedTuple):
    """The Hessian and the slopes on the given axes, and whether each axis is to be trusted."""

    matrix: Array
    slopes: Vector
    is_steady: np.typing.NDArray[np.bool_]


def steady_hessian(site: Site, axes: Array) -> Measured | None:
    """Along `axes` f must change by about t²/2. None if f is not finite beside x at any scale."""
    best: tuple[float, Measured] | None = None
    for (coarse, _), (fine, slopes) in itertools.pairwise(_ladder(site, axes)):
        change = np.abs(coarse - fine)
        gap = float(np.linalg.norm(coarse - fine, 2)) / max(largest(fine), 1.0)
        if best is None or gap < best[0]:
            mean = (coarse + fine) / 2
            best = (
                gap,
                Measured(
                    mean,
                    slopes,
                    change.max(axis=1) <= min(AGREE, gap / 2)
                    if gap > AGREE
                    else np.ones(len(axes), bool),
                ),
            )
        if gap <= AGREE_WELL:
            break
    return best and best[1]


def _ladder(site: Site, axes: Array) -> Iterator[tuple[Array, Vector]]:
    lengths = site.lengths(axes)
    rise = max(BEST_OVER_NOISE * site.noise, (1e3 * SHORTEST_STEP / lengths.min()) ** 2)
    # The longest axis that is not flat sets the top, so that no two rungs are alike by clipping.
    rise = min(rise, (LONGEST_STEP / lengths.min()) ** 2 / 2)
    for rung in range(MOST_RUNGS):
        steps = np.minimum(math.sqrt(2 * rise), LONGEST_STEP / lengths / 2**rung)
        matrix, slopes = _central(site, axes * steps[:, None])
        if np.isfinite(matrix).all():
            yield matrix / np.outer(steps, steps), slopes / steps
        rise /= RUNG
        if rise < LEAST_OVER_NOISE * site.noise and rung:
            return


def _central(site: Site, moves: Array) -> tuple[Array, Vector]:
    evaluator, x = site.evaluator, site.x
    if site.source and evaluator.has_gradient:
        up, down = (
            np.array([evaluator.gradient(point, True) for point in evaluator.box.move(x, m)])
            for m in (moves, -moves)
        )
        return symmetric((up - down) @ moves.T / 2), moves @ evaluator.gradient(x)
    (up, down), (i, j) = site.changes(moves), np.triu_indices(len(moves), 1)
    matrix = np.diag(up + down)
    crossed = site.changes(moves[i] + moves[j]).sum(axis=0)
    matrix[i, j] = matrix[j, i] = (crossed - matrix[i, i] - matrix[j, j]) / 2
    return matrix, (up - down) / 2
