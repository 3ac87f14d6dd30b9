"""Estimate gradients and Hessians of f by finite differences along the coordinate axes.

The rule (forward, central or complex-step) is an argument of each call. A step is a power of the
machine epsilon times the variable's scale, which is about |x|. Derivatives that the user supplied
are always preferred. An evaluator `has_curvature` if the user gave a Hessian or products with it.
"""

import functools

import attrs
import numpy as np

from newton_lab.core import validation
from newton_lab.core.arrays import EPSILON, Array, Vector, largest, symmetric
from newton_lab.evaluation.evaluator import Evaluator
from newton_lab.evaluation.stencils import (
    along_axes,
    axis_differences,
    axis_steps,
    batches,
    values_both_ways,
)


@attrs.frozen(kw_only=True)
class Differences:
    """A rule for derivatives. `step` fixes the step; by default it is scaled to each variable."""

    step: float | None = attrs.field(default=None, validator=validation.positive)


@attrs.frozen(kw_only=True)
class ForwardDifferences(Differences):
    """(f(x + h) − f(x)) / h: n evaluations for half of f's digits.

    With bounds, the gradient is taken by a rule of second order instead, for 2n evaluations.
    """


@attrs.frozen(kw_only=True)
class CentralDifferences(Differences):
    """(f(x + h) − f(x − h)) / 2h: 2n evaluations for two thirds of f's digits."""


@attrs.frozen(kw_only=True)
class ComplexStepDifferences(Differences):
    """Im f(x + ih) / h: n evaluations for all of f's digits.

    f must be analytic and accept complex arrays: no `abs`, `max`, `float` or `math` functions.
    """


DIFFERENCES: dict[str, type[Differences]] = {
    "forward": ForwardDifferences,
    "central": CentralDifferences,
    "complex-step": ComplexStepDifferences,
}
CENTRAL = CentralDifferences()


def as_differences(differences: Differences | str) -> Differences:
    """Return the rule itself, or a new rule of this name."""
    if isinstance(differences, Differences):
        return differences
    return validation.look_up(differences, DIFFERENCES, "differences")()


def gradient_at(evaluator: Evaluator, x: Vector, rule: Differences = CENTRAL) -> Vector:
    """Return the user's gradient at x, or else an estimate by this rule."""
    if evaluator.has_gradient:
        return evaluator.gradient(x)
    return evaluator.remembered_gradient(x, rule, lambda x: _gradient(evaluator, x, rule))


def hessian_at(evaluator: Evaluator, x: Vector, rule: Differences = CENTRAL) -> Array:
    """Return the user's Hessian at x, or else differences of their gradient, or else of f.

    Beside a bound, the differences are centred on the nearest point that leaves them room.
    """
    if evaluator.has_curvature:
        return evaluator.hessian(x)
    estimate = _forward_hessian if isinstance(rule, ForwardDifferences) else _central_hessian
    if evaluator.box.bounds is not None:  # the stencil must fit within the bounds
        x = evaluator.box.centred(x, 2 * _steps(evaluator, x, rule, EPSILON ** (1 / 4)))[0]
    return evaluator.remembered_hessian(x, rule, lambda x: estimate(evaluator, x, rule))


def hessian_times(
    evaluator: Evaluator, x: Vector, rule: Differences, v: Vector, h: float | None = None
) -> Vector:
    """Return H·v at x from the user's Hessian, or else from the gradients at x and x + h·v.

    If h is given, the difference is taken even if there is a Hessian.
    """
    if h is None and evaluator.has_curvature:
        return evaluator.curvature(x)(v)
    # The best step is the square root of the gradient's own relative error. That is taken to be ε
    # for the user's gradient, and otherwise ε^(2/3), as for central differences.
    power = 1 / 2 if evaluator.has_gradient else 1 / 3
    h = h or EPSILON**power / largest(v / evaluator.x_scale(x))
    here = gradient_at(evaluator, x, rule)
    return np.asarray((_gradient_after(evaluator, x, rule, h * v) - here) / h)


def central_hessian(evaluator: Evaluator, x: Vector, steps: Array, by_gradient: bool) -> Array:
    """Return steps·H·stepsᵀ by central differences of the gradient, or else of f, along the rows.

    For k rows that takes 2k gradients or k² + k values. If the user gave no gradient, `by_gradient`
    means the complex step.
    """
    if by_gradient:
        after = functools.partial(_gradient_after, evaluator, x, ComplexStepDifferences())
        changes = np.array([after(step) - after(-step) for step in steps])
        # The derivative in a variable that stays on its bound may be infinite.
        return symmetric(np.where(steps.any(axis=0), changes, 0.0) @ steps.T / 2)
    fun, (i, j) = evaluator.value(x), np.tril_indices(len(steps))
    matrix = np.empty((len(steps), len(steps)))
    for batch in batches(evaluator, i.size):
        rows, columns = i[batch], j[batch]
        sums = steps[rows] + steps[columns] * (rows != columns)[:, None]
        second = (values_both_ways(evaluator, x, sums) - fun).sum(axis=0)
        matrix[rows, columns] = matrix[columns, rows] = second
    diagonal = matrix.diagonal()
    crossed = (matrix - (diagonal + diagonal[:, None])) / 2
    return np.where(np.eye(len(steps), dtype=bool), matrix, crossed)


def central_change(fun: float, up: Vector, down: Vector) -> Vector:
    """Return the first-order change of f over one step, from f(x), f(x + h) and f(x − h).

    The difference is one-sided where f is not finite on the other side.
    """
    change = (up - down) / 2
    if np.isfinite(change).all():
        return change
    return np.where(np.isfinite(change), change, np.where(np.isfinite(up), up - fun, fun - down))


def _steps(evaluator: Evaluator, x: Vector, rule: Differences, relative: float) -> Vector:
    """Return a step for each variable: the rule's own, or `relative` times its scale."""
    if rule.step is not None:
        return np.full(x.size, float(rule.step))
    return (x + relative * evaluator.x_scale(x)) - x  # this step is exact in floating point


def _gradient(evaluator: Evaluator, x: Vector, rule: Differences) -> Vector:
    """Return the gradient by this rule. With bounds, every real rule is of second order."""
    if isinstance(rule, ComplexStepDifferences):
        return _complex_gradient(evaluator, x, rule)
    if evaluator.box.bounds is not None:
        h = _steps(evaluator, x, rule, EPSILON ** (1 / 3))
        return np.asarray(axis_differences(evaluator, x, np.arange(x.size), h)[0] / h)
    if isinstance(rule, ForwardDifferences):
        return _forward_gradient(evaluator, x, rule)
    h, fun = _steps(evaluator, x, rule, EPSILON ** (1 / 3)), evaluator.value(x)
    up, down = along_axes(evaluator, x, np.tile(np.arange(x.size), 2), np.append(h, -h)).reshape(
        2, -1
    )
    return central_change(fun, up, down) / h


def _forward_gradient(evaluator: Evaluator, x: Vector, rule: Differences) -> Vector:
    """Return the gradient by forward differences, or backward ones where f is not finite ahead."""
    h, fun = _steps(evaluator, x, rule, EPSILON ** (1 / 2)), evaluator.value(x)
    gradient: Vector = (along_axes(evaluator, x, np.arange(x.size), h) - fun) / h
    if not np.isfinite(gradient).all():
        backward = (fun - along_axes(evaluator, x, np.arange(x.size), -h)) / h
        return np.where(np.isfinite(gradient), gradient, backward)
    return gradient


def _complex_gradient(evaluator: Evaluator, x: Vector, rule: Differences) -> Vector:
    """Return the gradient by the complex step."""
    h = 1e-20 * evaluator.x_scale(x) if rule.step is None else np.full(x.size, rule.step)
    axes, parts = np.arange(x.size), []
    for batch in batches(evaluator, x.size):
        points = x + 1j * axis_steps(x.size, axes[batch], h[batch])
        parts.append(evaluator.complex_values(points).imag)
    return np.concatenate(parts) / h


def _gradient_after(evaluator: Evaluator, x: Vector, rule: Differences, step: Vector) -> Vector:
    """Return the user's gradient at x + step, or else an estimate by this rule."""
    end = evaluator.box.move(x, step)
    if evaluator.has_gradient:
        return evaluator.gradient(end, is_probe=True)  # a probe is cached apart from the iterates
    return _gradient(evaluator, end, rule)


def _central_hessian(evaluator: Evaluator, x: Vector, rule: Differences) -> Array:
    """Return the Hessian by central differences of an exact gradient, or else of f."""
    is_complex = isinstance(rule, ComplexStepDifferences)
    by_gradient = evaluator.has_gradient or is_complex
    # An imaginary step is far too short for a real difference.
    h = _steps(evaluator, x, CENTRAL if is_complex else rule, EPSILON ** (1 / (4 - by_gradient)))
    return np.asarray(central_hessian(evaluator, x, np.diag(h), by_gradient) / np.outer(h, h))


def _forward_hessian(evaluator: Evaluator, x: Vector, rule: Differences) -> Array:
    """Return the Hessian by forward differences of the gradient, or from n(n + 3)/2 values of f."""
    h = _steps(evaluator, x, rule, EPSILON ** (1 / (3 - evaluator.has_gradient)))
    steps, move = np.vstack([np.zeros(x.size), np.diag(h)]), evaluator.box.move
    if evaluator.has_gradient:
        changes = [hessian_times(evaluator, x, rule, step, 1.0) for step in steps[1:]]
        return symmetric(np.array(changes) / h[:, None])
    table, (i, j) = np.empty((len(steps), len(steps))), np.triu_indices(len(steps))
    # The published tables that this library reproduces (docs/published.md) come out the same only
    # with this order of additions and subtractions.
    for batch in batches(evaluator, i.size):
        values = evaluator.values(move(move(x, steps[i[batch]]), steps[j[batch]]))
        table[i[batch], j[batch]] = table[j[batch], i[batch]] = values
    fun, single, double = table[0, 0], table[0, 1:], table[1:, 1:]
    return np.asarray((double - single[:, None] - single + fun) / np.outer(h, h))
