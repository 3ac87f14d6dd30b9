"""A Hessian that is good enough to publish: central differences at two scales that agree."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from newton_lab.core.arrays import Array, Mask, largest, symmetric
from newton_lab.models.frame import SHORTEST_STEP
from newton_lab.models.measure import Site, measure

# Central differences are best where f rises by the geometric mean of its noise and its height,
# which for a clean f is this many times the noise. Below the second figure they are all noise.
BEST_OVER_NOISE, LEAST_OVER_NOISE = 1e8, 1e2
# Where f is exactly zero, the steps begin at this part of x's size.
LEAST_STEP = 1e3 * SHORTEST_STEP
# From one scale to the next the steps are halved, up to so many times: seven orders of magnitude.
MOST_HALVINGS = 24
# Hessians that differ by this part give standard errors that differ by 1%. At the second figure
# it is not worth looking for a better pair.
AGREE, AGREE_WELL = 0.02, 1e-4
# If no pair agrees, f is made to rise by these parts of itself, or of 1 as a likelihood's unit.
WIDER = (1e-4, 1e-2)
# Axes are scaled to a curvature of 1 in magnitude where they have any; far less than that is none.
FLAT = 0.1


def measured_hessian(site: Site, axes: Array) -> tuple[Array, Array, Mask] | None:
    """Axes in the span of these, the Hessian on them, and on which of them it is steady.

    A descent comes to rest beside a small jump, such as a solver's switch makes in f. From further
    off f is a parabola, which it is at no scale about a kink. None if f is not finite beside x.
    """
    first = _at_scale(site, axes)
    if first is None or _is_sound(*first[1:]):
        return first
    for part in WIDER:
        rise = part * max(abs(site.fun), 1.0)
        wide = site._replace(rise=rise, noise=max(site.noise, rise / BEST_OVER_NOISE))
        if (found := _at_scale(wide, wide.coordinates())) and _is_sound(*found[1:]):
            return found
    return first


def _is_sound(matrix: Array, is_steady: Mask) -> bool:
    return bool(is_steady.all() and np.abs(np.linalg.eigvalsh(matrix)).min() >= FLAT)


def _at_scale(site: Site, axes: Array) -> tuple[Array, Array, Mask] | None:
    if not (models := [*measure(site, axes)]):
        return None
    rows = models[-1].principal(site.sizes).axes
    return (rows, *steady) if (steady := _steady_hessian(site, rows)) else None


def _steady_hessian(site: Site, axes: Array) -> tuple[Array, Mask] | None:
    """On axes along which f changes by about t²/2."""
    least, best = math.inf, None
    for coarse, fine in itertools.pairwise(_ladder(site, axes)):
        if (gap := float(np.linalg.norm(coarse - fine, 2)) / max(largest(fine), 1.0)) < least:
            changes = np.abs(coarse - fine).max(axis=1)
            least, best = gap, ((coarse + fine) / 2, (changes < changes.max() / 2) | (gap <= AGREE))
        if gap <= AGREE_WELL:
            break
    return best


def _ladder(site: Site, axes: Array) -> Iterator[Array]:
    lengths = site.lengths(axes)
    first = max(math.sqrt(2 * BEST_OVER_NOISE * site.noise), LEAST_STEP / lengths.min())
    first_steps = np.minimum(first, site.longest(axes) / lengths)
    for halvings in range(MOST_HALVINGS):
        steps = first_steps / 2**halvings
        if halvings > 1 and steps.max() ** 2 / 2 < LEAST_OVER_NOISE * site.noise:
            return
        if np.isfinite(matrix := _central(site, axes * steps[:, None])).all():
            yield matrix / np.outer(steps, steps)


def _central(site: Site, moves: Array) -> Array:
    evaluator, x = site.evaluator, site.x
    if site.gradient:
        up, down = (
            np.array([evaluator.gradient(point, True) for point in evaluator.box.move(x, ways)])
            for ways in (moves, -moves)
        )
        return symmetric(site.masked(up - down) @ moves.T / 2)
    matrix = np.diag(site.changes(moves).sum(axis=0))
    for i in range(1, len(moves)):
        crossed = site.changes(moves[i] + moves[:i]).sum(axis=0)
        matrix[i, :i] = matrix[:i, i] = (crossed - matrix[i, i] - matrix.diagonal()[:i]) / 2
    return matrix
