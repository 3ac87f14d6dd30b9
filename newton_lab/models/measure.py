"""Measuring a quadratic model of f at a point, in steps whose lengths f itself sets."""

import enum
import functools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import attrs
import numpy as np

from newton_lab.core.arrays import EPSILON, Array, Mask, Vector, every, largest, symmetric
from newton_lab.evaluation.evaluator import Evaluator
from newton_lab.evaluation.noise import rounding
from newton_lab.evaluation.stencils import axis_steps, beside, either_side
from newton_lab.models.frame import SHORTEST_STEP

# No difference goes further than this part of x's size.
LONGEST_STEP = 0.25
# Where f rises by its height over a size, it rises by 1e-7 of that over this part.
FIRST_STEP = 3e-4
# A step suits if f rises over it by the wanted amount, to within this factor.
FIT = 10.0
# A round of fitting changes a step at most so much; eight rounds cross all that are allowed.
MOST_GROWTH, MOST_CUT, MOST_ROUNDS = 100.0, 1e-3, 8
# With the diagonal scaled to 1, values resolve eigenvalues down to about this, and gradients.
RESOLVED_BY_VALUES, RESOLVED_BY_GRADIENTS = 0.02, 1e-4
# Each pass along the last one's axes resolves several more digits of the condition number.
MOST_PASSES = 4
# A smaller part of a move than this may be the error of its direction.
REAL_PART = 0.01
# A gradient's forward difference errs in proportion to its step, which is therefore this part.
SHORTER = 0.01


class Source(enum.IntEnum):
    """The best evidence that is still trusted."""

    VALUES = 0
    GRADIENT = 1
    HESSIAN = 2


class Site(NamedTuple):
    """A point to measure at, in its `free` variables. Over a step f is to rise by `rise`."""

    evaluator: Evaluator
    x: Vector
    fun: float
    sizes: Vector
    free: Mask
    noise: float
    rise: float
    source: Source

    @property
    def gradient(self) -> Callable[[Vector], Vector] | None:
        """The supplied gradient, while it is trusted."""
        is_trusted = self.source > Source.VALUES and self.evaluator.has_gradient
        return self.evaluator.gradient if is_trusted else None

    @property
    def spans(self) -> Vector:
        """With nothing else known, f is guessed to rise by t²/2 at t times these."""
        return self.free * self.sizes * (FIRST_STEP / math.sqrt(2 * self.rise))

    def coordinates(self) -> Array:
        is_clean = self.source is Source.GRADIENT and self.noise <= rounding(self.fun)
        spans = self.spans * (SHORTER if is_clean else 1.0)
        return axis_steps(self.x.size, self.free.nonzero()[0], spans[self.free])

    def masked(self, array: Array) -> Array:
        """With 0 for the variables that are not free, whose slopes may be anything."""
        return array if self.evaluator.box.bounds is None else np.where(self.free, array, 0.0)

    def lengths(self, moves: Array) -> Vector:
        """How far each row moves x, relative to its size."""
        return np.asarray(np.abs(moves / self.sizes).max(axis=-1))

    def longest(self, axes: Array) -> Vector:
        """The longest step along each row. Two at once must stay within the box."""
        if self.evaluator.box.bounds is None:
            return np.full(len(axes), LONGEST_STEP)
        return np.minimum(
            self.evaluator.box.room(self.x, axes) * self.lengths(axes) / 2, LONGEST_STEP
        )

    def moved_by(self, moves: Array) -> Mask:
        """The variables that take a real part in any of the moves."""
        return np.asarray(
            (np.abs(moves / self.sizes) > REAL_PART * self.lengths(moves)[:, None]).any(0)
        )

    def changes(self, moves: Array) -> Array:
        """Two rows: how f changes over each move, and over its opposite."""
        return either_side(self.evaluator, self.x, moves) - self.fun


@attrs.frozen(eq=False, slots=False)
class Quadratic:
    """f(x + Σ tᵢ·axes[i]) ≈ f(x) + Σ (slopes[i]·tᵢ + bends[i]·tᵢ²/2).

    A bend is 1 or −1, or lies between where it cannot be told from 0. `rise` is the most that f
    rose over a step that could not be shortened.
    """

    axes: Array
    slopes: Vector
    bends: Vector
    rise: float

    @functools.cached_property
    def is_definite(self) -> bool:
        return every(self.bends == 1)

    @functools.cached_property
    def step(self) -> Vector:
        """Newton's step along the axes that bend, all taken as rising."""
        return np.asarray(-(self.slopes * (np.abs(self.bends) == 1)) @ self.axes)

    @functools.cached_property
    def decrease(self) -> float:
        """What that step would gain."""
        return float(self.slopes**2 @ (np.abs(self.bends) == 1)) / 2

    def gradient_near(self, site: Site, x: Vector) -> Vector:
        """Its gradient at x. Beyond the span of the axes, only a supplied one at the site tells."""
        free, axes = site.free, self.axes[:, site.free] / site.sizes[site.free]
        duals = np.linalg.pinv(axes)
        change = self.bends * (((x - site.x) / site.sizes)[free] @ duals)
        gradient = site.gradient(site.x).copy() if site.gradient else np.full(x.size, math.nan)
        if site.gradient is None and len(axes) == free.sum():
            gradient[free] = duals @ self.slopes / site.sizes[free]
        gradient[free] += duals @ change / site.sizes[free]
        return gradient

    def firm(self, sizes: Vector) -> "Quadratic":
        """Itself if it is definite; else one that is, whose step on each axis is within a size."""
        if self.is_definite:
            return self
        axes, slopes, _, rise = attrs.astuple(self.principal(sizes), recurse=False)
        cut = 1 / np.sqrt(1 + np.abs(slopes) * np.abs(axes / sizes).max(axis=1))
        return Quadratic(axes * cut[:, None], slopes * cut, np.ones(cut.size), rise)

    def principal(self, sizes: Vector) -> "Quadratic":
        """The same on orthogonal axes, longest first. Where bends differ, it is approximate."""
        turn = np.linalg.svd(self.axes / sizes, full_matrices=False)[0].T
        return Quadratic(turn @ self.axes, turn @ self.slopes, turn**2 @ self.bends, self.rise)


def measure(site: Site, axes: Array) -> Iterator[Quadratic]:
    """Ever better models in the span of `axes`, along which f is guessed to rise by t²/2.

    There is none if f or a derivative is not finite beside x.
    """
    take = (_from_values, _from_gradients, _from_hessian)[site.source]
    for _ in range(1 if site.source is Source.HESSIAN else MOST_PASSES):
        if (model := take(site, axes)) is None:
            return
        yield model
        if model.is_definite:
            return
        # An axis that is flat over the longest step has no more to show.
        flat = model.axes[np.abs(model.bends) < 1]
        if every(site.lengths(flat) * math.sqrt(2 * site.rise) >= site.longest(flat)):
            return
        axes = model.principal(site.sizes).axes


def fitted_moves(site: Site, axes: Array, most: float = FIT) -> tuple[Array, Array]:
    """A move along each axis over which f rises by about `site.rise`, and f's changes both ways."""
    (units, lengths), longest = _units(site, axes), site.longest(axes)
    short, long = np.zeros(len(axes)), np.full(len(axes), np.inf)
    changes, pending = np.empty((2, len(axes))), np.arange(len(axes))
    for rounds_left in reversed(range(MOST_ROUNDS)):
        changes[:, pending] = site.changes(units[pending] * lengths[pending, None])
        ratios = np.abs(changes[0] + changes[1]) / (2 * site.rise)
        is_short = (ratios < 1 / FIT) & (lengths < longest)
        is_long = (ratios > most) & (lengths > SHORTEST_STEP)
        pending = np.flatnonzero(is_short | is_long)
        if not (pending.size and rounds_left):
            break
        short, long = np.where(is_short, lengths, short), np.where(is_long, lengths, long)
        wanted = lengths * np.clip(ratios**-0.5, MOST_CUT, MOST_GROWTH)
        wanted = np.where((short < wanted) & (wanted < long), wanted, np.sqrt(short * long))
        lengths[pending] = np.clip(wanted, SHORTEST_STEP, longest)[pending]
    return units * lengths[:, None], changes


def diagonalised(
    moves: Array, slopes: Vector, matrix: Array, floor: Vector | float, error: float, rise: float
) -> Quadratic | None:
    """The model with these derivatives along `moves`; None if they are not finite.

    Scaling the diagonal to 1 first keeps small eigenvalues accurate. `floor` is the least
    diagonal entry that may be scaled up so far, and `error` the least eigenvalue that counts.
    """
    if not math.isfinite(largest(matrix) + largest(slopes)):
        return None
    magnitudes = np.abs(matrix)
    diagonal = np.maximum(magnitudes.diagonal(), floor)
    # A zero on the diagonal beside large entries, as at the saddle of x·y, is no guide.
    beside_it = (magnitudes / np.sqrt(np.maximum(diagonal, magnitudes))).max(axis=1)
    unit = np.maximum(np.sqrt(diagonal), beside_it)
    curvatures, vectors = np.linalg.eigh(matrix / unit / unit[:, None])
    firm = np.maximum(np.abs(curvatures), error)
    mix = vectors.T / unit / np.sqrt(firm)[:, None]
    return Quadratic(mix @ moves, mix @ slopes, curvatures / firm, rise)


def _units(site: Site, axes: Array) -> tuple[Array, Vector]:
    """The axes at length 1, and the allowed length nearest to that of the wanted rise."""
    lengths = site.lengths(axes)
    wanted = np.maximum(lengths * math.sqrt(2 * site.rise), SHORTEST_STEP)
    return axes / lengths[:, None], np.minimum(wanted, site.longest(axes))


def _from_values(site: Site, axes: Array) -> Quadratic | None:
    """k(k + 3)/2 values for k axes, if the steps were guessed well."""
    moves, (up, down) = fitted_moves(site, axes)
    if not np.isfinite(up + down).all():
        return None
    matrix = np.diag(up + down)
    for i in range(1, len(axes)):
        corners = beside(site.evaluator, site.x, moves[i] + moves[:i]) - site.fun
        matrix[i, :i] = matrix[:i, i] = corners - up[i] - up[:i]
    # On a slope, the values at the steps' ends carry more rounding than f(x) does.
    floor = max(2 * site.rise / FIT, SHORTEST_STEP * largest(up - down))
    rise = max(
        site.rise, largest((up + down) * (site.lengths(moves) < 2 * SHORTEST_STEP)) / FIT / 2
    )
    return diagonalised(moves, (up - down) / 2, matrix, floor, RESOLVED_BY_VALUES, rise)


def _from_gradients(site: Site, axes: Array) -> Quadratic | None:
    """One gradient an axis; the asymmetry of the resulting matrix shows its error."""
    evaluator, x = site.evaluator, site.x
    units, lengths = _units(site, axes)
    points, gradient = evaluator.box.move(x, units * lengths[:, None]), evaluator.gradient(x)
    moves, gradient = points - x, site.masked(gradient)
    changes = (site.masked(evaluator.gradient(point, True)) - gradient for point in points)
    matrix = np.array([moves @ change for change in changes])
    asymmetry = np.abs(matrix - matrix.T)
    floor = np.maximum(RESOLVED_BY_GRADIENTS * site.rise, asymmetry.max(axis=1))
    unit = np.sqrt(np.maximum(np.abs(matrix.diagonal()), floor))
    error = min(0.5, max(RESOLVED_BY_GRADIENTS, 2 * largest(asymmetry / unit / unit[:, None])))
    rise = max(site.rise, largest(matrix.diagonal() * (lengths == SHORTEST_STEP)) / 2)
    return diagonalised(moves, moves @ gradient, symmetric(matrix), floor, error, rise)


def _from_hessian(site: Site, axes: Array) -> Quadratic | None:
    moves, hessian = axes / site.lengths(axes)[:, None], site.evaluator.curvature(site.x)
    images = np.array([*map(hessian, moves)]) if hessian.array is None else moves @ hessian.array
    matrix = symmetric(images @ moves.T)
    slopes = moves @ site.masked(site.gradient(site.x)) if site.gradient else 0 * matrix[0]
    rise = max(site.rise, largest(matrix) * SHORTEST_STEP**2)
    model = diagonalised(moves, slopes, matrix, site.rise, 4 * EPSILON * len(axes), rise)
    if model is None or site.gradient:
        return model
    units, lengths = _units(site._replace(rise=rise), model.axes)
    up, down = site.changes(units * lengths[:, None])
    slopes = (up - down) / (2 * lengths) * site.lengths(model.axes)
    return attrs.evolve(model, slopes=slopes) if np.isfinite(slopes).all() else None
