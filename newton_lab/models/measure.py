"""Measure a quadratic model of f at a point, from values, gradients or the user's Hessian.

The caller guesses axes, the rows of a matrix, along each of which f has a curvature of about 1.
Differences are taken along them, with steps over which the quadratic term of f is the point's
`target_change`. The Hessian on those steps then has a diagonal of one magnitude, so its small
eigenvalues are resolved as well as the guess allows. If some remain unclear, the measurement is
repeated along the new model's principal axes. This adaptive scheme is ours.

Lengths are relative: the largest change of a variable, divided by its typical magnitude. A step of
`target_multiple` times an axis of curvature 1 meets the target. A model's axes are scaled to a
curvature of exactly ±1, or of less in magnitude where the curvature is unclear.
"""

from collections.abc import Iterator

import attrs
import numpy as np

from newton_lab.core.arrays import EPSILON, Array, Vector, every, largest, symmetric
from newton_lab.evaluation.noise import rounding_error
from newton_lab.evaluation.scaling import MIN_DIFFERENCE_STEP
from newton_lab.evaluation.stencils import values_after
from newton_lab.models.check_point import CheckPoint, Source
from newton_lab.models.quadratic import QuadraticModel, diagonalised

# A step is accepted if the quadratic term of f over it is within this factor of the target.
TARGET_CHANGE_FACTOR = 10.0
# One round of fitting steps to the target lengthens a step by at most this factor.
MAX_STEP_GROWTH = 100.0
# One round of fitting shortens a step to no less than this fraction.
MIN_STEP_FRACTION = 1e-3
# This many rounds are enough to cross the whole range of allowed lengths.
MAX_FITTING_ROUNDS = 8
# With the diagonal scaled to 1, differences of values resolve eigenvalues down to about this.
MIN_EIGENVALUE_BY_VALUES = 0.02
# Differences of gradients resolve them down to about this.
MIN_EIGENVALUE_BY_GRADIENTS = 1e-4
# The model is measured at most this often. Each pass resolves several more orders of magnitude.
MAX_MEASURING_PASSES = 4
# A rise that grows with a higher power of the step than this has met a kink or a jump.
MAX_SMOOTH_POWER = 10


def measure(
    point: CheckPoint, axes: Array, gradient: Vector | None = None, known: int = 0
) -> Iterator[QuadraticModel]:
    """Yield ever more accurate models of f in the span of `axes`.

    Two things make the first model cheaper: a `gradient` from earlier differences at x, and that
    the Hessian on the first `known` axes is known to be the identity. Nothing is yielded if f or a
    derivative is not finite beside x.
    """
    for _ in range(1 if point.source is Source.HESSIAN else MAX_MEASURING_PASSES):
        if point.source is Source.VALUES:
            model = _from_values(point, axes, gradient, known)
        elif point.source is Source.GRADIENT:
            model = _from_gradients(point, axes, known)
        else:
            model = _from_hessian(point, axes)
        if model is None:
            return
        yield model
        if model.is_definite:
            return
        # An axis that is flat over the longest allowed step has no more to show.
        flat = model.axes[np.abs(model.curvatures) < 1]
        if every(point.lengths(flat) * point.target_multiple >= point.max_lengths(flat)):
            return
        # Values without noise have settled the cross terms between the axes of clear curvature, so
        # the second pass leaves those out.
        is_clear = (model.curvatures == 1) & (point.noise <= rounding_error(point.fun))
        is_clear &= point.source is Source.VALUES and not known
        parts = (model.part(is_clear), model.part(~is_clear))
        axes = np.vstack([part.on_principal_axes(point.x_scale).axes for part in parts])
        gradient, known = None, int(is_clear.sum())


def fitted_steps(
    point: CheckPoint,
    axes: Array,
    max_ratio: float = TARGET_CHANGE_FACTOR,
    gradient: Vector | None = None,
) -> tuple[Array, Array]:
    """Return a step along each axis that meets the target change, and the changes of f over them.

    The changes are two rows, f(x + step) − f(x) and f(x − step) − f(x). A step may exceed the
    target by `max_ratio`. It misses the target if no allowed length meets it. Given the
    `gradient`, the second row is inferred from the first.
    """
    (units, lengths), longest = _first_steps(point, axes), point.max_lengths(axes)
    shortest = point.min_lengths(axes)
    too_short, too_long = np.zeros(len(axes)), np.full(len(axes), np.inf)
    changes, pending = np.empty((2, len(axes))), np.arange(len(axes))
    last = np.full((2, len(axes)), np.nan)
    for rounds_left in reversed(range(MAX_FITTING_ROUNDS)):
        steps = units[pending] * lengths[pending, None]
        if gradient is None:
            changes[:, pending] = point.changes(steps)
        else:
            up = values_after(point.evaluator, point.x, steps) - point.fun
            changes[:, pending] = up, up - 2 * steps @ gradient
        ratios = np.abs(changes[0] + changes[1]) / (2 * point.target_change)
        is_short = (ratios < 1 / TARGET_CHANGE_FACTOR) & (lengths < longest)
        is_long = (ratios > max_ratio) & (lengths > shortest)
        pending = np.flatnonzero(is_short | is_long)
        if not (pending.size and rounds_left):
            break
        too_short = np.where(is_short, lengths, too_short)
        too_long = np.where(is_long, lengths, too_long)
        # The next length is right for a parabola, or for the higher power that two rounds have
        # shown. If it leaves the bracket, we bisect instead.
        powers = np.fmax(2.0, np.log(ratios / last[1]) / np.log(lengths / last[0]))
        last, powers = np.array([lengths, ratios]), np.where(powers < MAX_SMOOTH_POWER, powers, 2.0)
        wanted = lengths * np.clip(ratios ** (-1 / powers), MIN_STEP_FRACTION, MAX_STEP_GROWTH)
        is_inside = (too_short < wanted) & (wanted < too_long)
        wanted = np.where(is_inside, wanted, np.sqrt(too_short * too_long))
        lengths[pending] = np.clip(wanted, shortest, longest)[pending]
    return units * lengths[:, None], changes


def _first_steps(point: CheckPoint, axes: Array) -> tuple[Array, Vector]:
    """Return the axes at length 1, and the allowed lengths nearest to the guessed ones."""
    lengths = point.lengths(axes)
    wanted = np.maximum(lengths * point.target_multiple, point.min_lengths(axes))
    return axes / lengths[:, None], np.minimum(wanted, point.max_lengths(axes))


def _from_values(
    point: CheckPoint, axes: Array, gradient: Vector | None, known: int
) -> QuadraticModel | None:
    """Return a model from values of f. It takes k(k + 3)/2 of them for k well guessed axes.

    The first `known` axes have no cross terms with each other.
    """
    steps, (up, down) = fitted_steps(point, axes, gradient=gradient)
    if not np.isfinite(up + down).all():
        return None
    hessian = np.diag(up + down)
    for i in range(max(1, known), len(axes)):
        corners = values_after(point.evaluator, point.x, steps[i] + steps[:i]) - point.fun
        hessian[i, :i] = hessian[:i, i] = corners - up[i] - up[:i]
    # On a slope, the values at the steps' ends carry more rounding error than f(x) does.
    least = 2 * point.target_change / TARGET_CHANGE_FACTOR
    floor = max(least, MIN_DIFFERENCE_STEP * largest(up - down))
    # A step that could not be shortened any further may have exceeded the target.
    excess = largest((up + down) * (point.lengths(steps) < 2 * point.min_lengths(axes)))
    change = max(point.target_change, excess / TARGET_CHANGE_FACTOR / 2)
    # Diagonal entries below `floor` are too small to scale by. The model records `change` as the
    # quadratic term over which it was measured.
    return diagonalised(steps, (up - down) / 2, hessian, floor, MIN_EIGENVALUE_BY_VALUES, change)


def _from_gradients(point: CheckPoint, axes: Array, known: int) -> QuadraticModel | None:
    """Return a model from one gradient for each axis but the first `known`.

    The Hessian's asymmetry shows its error. If a part is known it shows none, and a large error is
    assumed.
    """
    evaluator, x = point.evaluator, point.x
    resolution = MIN_EIGENVALUE_BY_VALUES if known else MIN_EIGENVALUE_BY_GRADIENTS
    units, lengths = _first_steps(point, axes)
    ends = evaluator.box.move(x, units * lengths[:, None])
    steps, gradient = ends - x, point.masked(evaluator.gradient(x))
    hessian = np.diag((lengths / point.lengths(axes)) ** 2)
    for i in range(known, len(axes)):
        hessian[i] = steps @ (point.masked(evaluator.gradient(ends[i], is_probe=True)) - gradient)
    hessian[:known, known:] = hessian[known:, :known].T
    asymmetry = np.abs(hessian - hessian.T)
    floor = np.maximum(resolution * point.target_change, asymmetry.max(axis=1))
    unit = np.sqrt(np.maximum(np.abs(hessian.diagonal()), floor))
    error = min(0.5, max(resolution, 2 * largest(asymmetry / unit / unit[:, None])))
    excess = largest(hessian.diagonal() * (lengths == point.min_lengths(axes)))
    change = max(point.target_change, excess / 2)
    return diagonalised(steps, steps @ gradient, symmetric(hessian), floor, error, change)


def _from_hessian(point: CheckPoint, axes: Array) -> QuadraticModel | None:
    """Return a model from the user's Hessian, and their gradient or else central differences."""
    steps, given = axes / point.lengths(axes)[:, None], point.evaluator.curvature(point.x)
    products = np.array([*map(given, steps)]) if given.array is None else steps @ given.array
    hessian, target = symmetric(products @ steps.T), point.target_change
    gradient = steps @ point.masked(point.gradient(point.x)) if point.gradient else 0 * hessian[0]
    change = max(target, largest(hessian) * MIN_DIFFERENCE_STEP**2)
    model = diagonalised(steps, gradient, hessian, target, 4 * EPSILON * len(axes), change)
    if model is None or point.gradient:
        return model
    units, lengths = _first_steps(point._replace(target_change=change), model.axes)
    up, down = point.changes(units * lengths[:, None])
    gradient = (up - down) / (2 * lengths) * point.lengths(model.axes)
    return attrs.evolve(model, gradient=gradient) if np.isfinite(gradient).all() else None
