"""Test the supplied gradient and Jacobians against the values of their functions.

Over any step s, the trapezoidal rule says that a function changes by the mean of its derivatives at
both ends, times s. Every step of a run is compared with that, which costs no evaluation. Those are
spent only on a suspicion, or on a run that has failed. The thresholds are ours.
"""

import numpy as np

from newton_lab.constraints.check import messages
from newton_lab.constraints.linearisation import Linearisation
from newton_lab.constraints.problem import Problem
from newton_lab.core.arrays import EPSILON, Array, Vector, generic_direction
from newton_lab.core.status import CutShort, Verdict

# A derivative is wrong if it misses the change of its function by this fraction of Σ|sⱼ·∂/∂xⱼ|.
JACOBIAN_TOLERANCE = 1e-3
# A value may be wrong by this many roundings of |value| + Σ|xⱼ·∂/∂xⱼ|.
VALUE_ROUNDINGS = 100.0
# A suspicion is tested over steps of these two relative lengths.
SUSPICION_TEST_STEPS = (1e-4, 1e-6)
# A wrong derivative gives the same error per length over both, to within this fraction. Noise
# gives far more over the shorter step, and truncation far less.
JACOBIAN_ERROR_AGREEMENT = 0.2


def is_suspicious(before: Linearisation, after: Linearisation) -> bool:
    """Return whether a step changed a function otherwise than its supplied derivatives say."""
    errors = _trapezoid_errors(
        (before.x, before.values, before.derivatives), (after.x, after.values, after.derivatives)
    )
    return bool(errors[before.problem.is_supplied].any())


def require_right_derivatives(point: Linearisation) -> None:
    """End the run if a supplied derivative is wrong near the point."""
    if wrong := find_wrong_derivative(point):
        raise CutShort(wrong.status, wrong.message)


def find_wrong_derivative(point: Linearisation) -> Verdict | None:
    """Return the verdict on a supplied derivative that is wrong near the point, or None."""
    problem, x = point.problem, point.x
    if not problem.is_supplied.any():
        return None
    direction = problem.box.inward(
        x, SUSPICION_TEST_STEPS[0] * generic_direction(x.size) * point.x_scale, multiple=2
    )
    long, short = (
        _errors_along(problem, x, direction * (length / SUSPICION_TEST_STEPS[0])) / length
        for length in SUSPICION_TEST_STEPS
    )
    is_wrong = np.abs(long - short) < JACOBIAN_ERROR_AGREEMENT * np.abs(long)
    if not is_wrong.any():
        return None
    row, x = int(is_wrong.argmax()), problem.box.move(x, direction)
    given = problem.supplied_derivatives(x)[row]
    found = problem.differences(x, point.x_scale, True, np.arange(is_wrong.size) == row)[row]
    column = int(np.nan_to_num(np.abs(given - found) * point.x_scale).argmax())
    (variable,) = problem.evaluator.named(np.arange(x.size) == column)
    name = problem.constraints.names[row - 1] if row else None
    return messages.wrong_derivative(name, variable, given[column], found[column])


def _errors_along(problem: Problem, x: Vector, step: Vector) -> Vector:
    """Return the errors from x + step to x + 2·step. x itself is avoided, as it may be a kink."""
    near, far = (
        (y, problem.values(y), problem.supplied_derivatives(y))
        for y in (problem.box.move(x, step), problem.box.move(x, 2 * step))
    )
    return _trapezoid_errors(near, far)


def _trapezoid_errors(
    start: tuple[Vector, Vector, Array], end: tuple[Vector, Vector, Array]
) -> Vector:
    """Return each function's error of the trapezoidal rule, or 0 if that is within reason.

    Each end is a point with its values and derivatives.
    """
    (x, values, derivatives), (y, new_values, new_derivatives) = start, end
    errors = new_values - values - (derivatives + new_derivatives) @ (y - x) / 2
    slopes = JACOBIAN_TOLERANCE * np.abs(derivatives) + np.abs(new_derivatives - derivatives)
    rounding = VALUE_ROUNDINGS * EPSILON * (np.abs(values) + np.abs(derivatives) @ np.abs(x))
    return np.where(np.abs(errors) > slopes @ np.abs(y - x) + rounding, errors, 0.0)
