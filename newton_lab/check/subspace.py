"""Choose the few directions in which to test x when the whole Hessian H would cost too much.

They are the directions in which x is most likely not to be a minimiser: Newton's step, a direction
of low or negative curvature, and the run's recent path. The first two come from conjugate gradients
with products H·v, preconditioned by the run's own inverse Hessian. This choice is ours, and it
cannot prove that H is positive definite.

Lengths are relative: the largest change of a variable, divided by its typical magnitude.
"""

import functools
import math

import numpy as np

from newton_lab.check.hints import Hints
from newton_lab.core.arrays import Array, Mask, Vector, generic_direction, largest, norm
from newton_lab.evaluation.differences import CENTRAL, gradient_at, hessian_times
from newton_lab.models.check_point import FIRST_DIFFERENCE_STEP, CheckPoint, Source
from newton_lab.models.krylov import Operator, conjugate_gradients
from newton_lab.models.newton import MAX_DIAGONALISED_SIZE, MAX_MATRIX_PRODUCTS

# Up to this many variables, n² values of f are affordable, as for all of H or for Nelder–Mead.
MAX_FULL_SIZE_BY_VALUES = 60
# With a gradient the limit is lower, because L-BFGS and products H·v then cost less than a dense H.
MAX_FULL_SIZE_BY_GRADIENTS = 40
# A solve may take this fraction of the gradients that the run has used.
SOLVE_COST_FRACTION = 0.04
# It may always take this many products.
MIN_SOLVE_PRODUCTS = 5
# Repeated checks inflate the run's count, which earns at most this many products per variable.
MAX_PRODUCTS_PER_VARIABLE = 2
# The solve for Newton's step reduces its residual by this factor.
NEWTON_DIRECTION_TOLERANCE = 0.03
# The search for negative curvature reduces its residual to this fraction of 1/√n.
CURVATURE_SEARCH_TOLERANCE = 0.3
# However short the run was, that search may take the products that this condition number needs.
SEARCHED_CONDITION_NUMBER = 10.0
# H·v is a difference of the user's gradients over this length.
PRODUCT_STEP_BY_GRADIENTS = 1e-6
# A direction within this angle of the span of the others is dropped.
MIN_INDEPENDENT_ANGLE = 1e-6
# An axis moves many variables at once, so its first step is this fraction of one variable's.
JOINT_STEP_FRACTION = 0.1


def can_measure_all(point: CheckPoint, hints: Hints) -> bool:
    """Return whether H can be measured in all the variables that are not on a bound."""
    most = MAX_FULL_SIZE_BY_GRADIENTS if point.evaluator.has_gradient else MAX_FULL_SIZE_BY_VALUES
    if point.evaluator.has_hessian and point.source is Source.HESSIAN:
        most = MAX_DIAGONALISED_SIZE
    return hints.needs_full_hessian or int(np.count_nonzero(point.free)) <= most


def critical_axes(point: CheckPoint, hints: Hints) -> Array:
    """Return up to three rows that span the three directions, and are orthogonal in x / x_scale.

    `point.x_scale` holds the typical magnitudes, and `point.step_scale` is a multiple of it that
    guesses 1/√Hᵢᵢ. Each row moves the variables by at most JOINT_STEP_FRACTION of that guess.
    """
    (times, most), (inverse, _) = _products(point), _preconditioner(point, hints)
    gradient = point.masked(gradient_at(point.evaluator, point.x))
    newton, negative = conjugate_gradients(
        times, -gradient, NEWTON_DIRECTION_TOLERANCE, most, inverse
    )
    directions = [newton, low_curvature(point, hints) if negative is None else negative]
    if (recent := hints.recent_move) is not None:
        path = recent if recent.any() or hints.start is None else point.x - hints.start
        directions.append(point.free * path)
    axes: list[Vector] = []
    for direction in directions:
        rest = unit = direction / point.x_scale / point.lengths(direction)
        for axis in axes:
            rest = rest - axis * axis.dot(rest)
        if norm(rest) > MIN_INDEPENDENT_ANGLE * norm(unit):
            axes.append(rest / norm(rest))
    units = np.array(axes or [point.free * generic_direction(point.x.size)])
    longest = np.abs(units).max(axis=1)[:, None]
    return np.asarray(JOINT_STEP_FRACTION * units * point.step_scale / longest)


def low_curvature(point: CheckPoint, hints: Hints, released: Mask | None = None) -> Vector:
    """Return a direction d with dᵀHd ≤ 0 if one is met, or else one of low curvature.

    It solves H·d = b for a pseudo-random b, which has a part of about 1/√n along every eigenvector.
    Conjugate gradients cannot remove that part without meeting its curvature. The `released`
    variables are free at this point, but were on a bound during the run.
    """
    (times, most), (inverse, units) = _products(point), _preconditioner(point, hints, released)
    b = point.masked(generic_direction(point.x.size) / units)
    tolerance = CURVATURE_SEARCH_TOLERANCE / math.sqrt(point.x.size)
    needed = math.ceil(math.sqrt(SEARCHED_CONDITION_NUMBER) / 2 * math.log(2 / tolerance))
    solution, negative = conjugate_gradients(times, b, tolerance, max(most, needed), inverse)
    return solution if negative is None else negative


def _preconditioner(
    point: CheckPoint, hints: Hints, released: Mask | None = None
) -> tuple[Operator, Vector]:
    """Return an approximation of H⁻¹ in the free variables, and a unit for each variable.

    The unit is the root of the diagonal of the run's H⁻¹, or without one the typical magnitude.
    """
    model = hints.inverse_hessian
    if model is None or not np.isfinite(diagonal := model.diagonal).all():
        weights = (point.step_scale / largest(point.step_scale)) ** 2
        return functools.partial(np.multiply, weights), point.x_scale
    if released is None:
        return lambda v: point.free * model.times(v), np.sqrt(diagonal)
    # The run's model may refuse to move a variable that was on a bound, so those get its diagonal.
    rest = point.free & ~released
    return lambda v: rest * model.times(rest * v) + released * diagonal * v, np.sqrt(diagonal)


def _products(point: CheckPoint) -> tuple[Operator, int]:
    """Return the function v ↦ H·v in the free variables, and how often a solve may call it."""
    evaluator, x = point.evaluator, point.x
    values, gradients, _ = evaluator.counts
    spent = gradients if evaluator.has_gradient else values // (2 * x.size)
    affordable = min(int(SOLVE_COST_FRACTION * spent), MAX_PRODUCTS_PER_VARIABLE * x.size)
    most = max(MIN_SOLVE_PRODUCTS, affordable)
    if point.source is Source.HESSIAN:
        most = MAX_MATRIX_PRODUCTS if evaluator.has_hessian else most
        return lambda v: point.free * evaluator.curvature(x)(v), most
    length = PRODUCT_STEP_BY_GRADIENTS if evaluator.has_gradient else FIRST_DIFFERENCE_STEP
    # Noise calls for longer steps. `target_change` is the quadratic term wanted over a difference.
    length = max(length, FIRST_DIFFERENCE_STEP * math.sqrt(point.noise / point.target_change))

    def times(v: Vector) -> Vector:
        """Return H·v from the change of the gradient over a step along v that fits the bounds."""
        multiple = min(length, point.max_lengths(v[None])[0]) / float(point.lengths(v))
        return point.masked(hessian_times(evaluator, x, CENTRAL, v, multiple))

    return times, most
