"""Estimate gradients and Hessians of f by finite differences along the coordinate axes.

The rule (forward, central or complex-step) is an argument of each call. A step is a power of the
machine epsilon times the variable's scale, which is about |x|. Derivatives that the user supplied
are always preferred.
"""

import attrs
import numpy as np

from newton_lab.core import validation
from newton_lab.core.arrays import EPSILON, Array, Vector, largest, symmetric
from newton_lab.evaluation.evaluator import Evaluator
from newton_lab.evaluation.stencils import (
    along_axes,
    along_pairs,
    axis_differences,
    axis_steps,
    batches,
)


@attrs.frozen(kw_only=True)
class Differences:
    """A rule for derivatives. `step` fixes the step; by default it is scaled to each variable."""

    step: float | None = attrs.field(default=None, validator=validation.positive)


@attrs.frozen(kw_only=True)
class ForwardDifferences(Differences):
    """(f(x + h) − f(x)) / h: n evaluations for half of f's digits."""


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
    """Return the user's Hessian at x, or else differences of their gradient, or else of f."""
    if evaluator.has_curvature:
        return evaluator.hessian(x)
    if evaluator.has_gradient or isinstance(rule, ComplexStepDifferences):
        estimate = _hessian_from_gradient
    else:
        estimate = _forward_hessian if isinstance(rule, ForwardDifferences) else _central_hessian
    if evaluator.box.bounds is not None:  # the stencil must fit within the bounds
        x = evaluator.box.centred(x, 2 * _steps(evaluator, x, rule, EPSILON ** (1 / 4)))[0]
    return evaluator.remembered_hessian(x, rule, lambda x: estimate(evaluator, x, rule))


def hessian_times(evaluator: Evaluator, x: Vector, rule: Differences, v: Vector) -> Vector:
    """Return H·v at x from the user's Hessian, or else from a difference of two gradients."""
    if evaluator.has_curvature:
        return evaluator.curvature(x)(v)
    # The best step is the square root of the gradient's own relative error.
    h = EPSILON ** (1 / 2 if evaluator.has_gradient else 1 / 3) / largest(v / evaluator.x_scale(x))
    point, here = evaluator.box.move(x, h * v), gradient_at(evaluator, x, rule)
    is_supplied = evaluator.has_gradient
    there = evaluator.gradient(point, True) if is_supplied else _gradient(evaluator, point, rule)
    return np.asarray((there - here) / h)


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
    up, down = along_axes(evaluator, x, np.array([h, -h]))
    return central_change(fun, up, down) / h


def _forward_gradient(evaluator: Evaluator, x: Vector, rule: Differences) -> Vector:
    """Return the gradient by forward differences, or backward ones where f is not finite ahead."""
    h, fun = _steps(evaluator, x, rule, EPSILON ** (1 / 2)), evaluator.value(x)
    gradient: Vector = (along_axes(evaluator, x, h[None])[0] - fun) / h
    if not np.isfinite(gradient).all():
        backward = (fun - along_axes(evaluator, x, -h[None])[0]) / h
        return np.where(np.isfinite(gradient), gradient, backward)
    return gradient


def _complex_gradient(evaluator: Evaluator, x: Vector, rule: Differences) -> Vector:
    """Return the gradient by the complex step."""
    h = 1e-20 * evaluator.x_scale(x) if rule.step is None else np.full(x.size, rule.step)
    axes, parts = np.arange(x.size), []
    for batch in batches(evaluator, x.size):
        points = x + 1j * axis_steps(
            x.size, axes[batch], h[batch]
        )  # the real part stays within the bounds
        parts.append(evaluator.complex_values(points).imag)
    return np.concatenate(parts) / h


def _central_hessian(evaluator: Evaluator, x: Vector, rule: Differences) -> Array:
    """Return the Hessian by central differences of f, which take n² + n values."""
    h = _steps(evaluator, x, rule, EPSILON ** (1 / 4))
    i, j = np.triu_indices(x.size, 1)
    (up, down), (both_up, both_down) = along_pairs(evaluator, x, np.array([h, -h]), i, j)
    second = up + down - 2 * evaluator.value(x)
    matrix = np.diag(second)
    along_diagonal = both_up + both_down - 2 * evaluator.value(x)
    matrix[i, j] = matrix[j, i] = (along_diagonal - second[i] - second[j]) / 2
    return np.asarray(matrix / np.outer(h, h))


def _forward_hessian(evaluator: Evaluator, x: Vector, rule: Differences) -> Array:
    """Return the Hessian by forward differences of f, which take n(n + 3)/2 values."""
    h, fun = _steps(evaluator, x, rule, EPSILON ** (1 / 3)), evaluator.value(x)
    i, j = np.triu_indices(x.size)
    (single,), (paired,) = along_pairs(evaluator, x, h[None], i, j)
    double = np.empty((x.size, x.size))
    double[i, j] = double[j, i] = paired
    # The lab report's tables are reproduced only with this order of subtraction.
    return np.asarray((double - single[:, None] - single + fun) / np.outer(h, h))


def _hessian_from_gradient(evaluator: Evaluator, x: Vector, rule: Differences) -> Array:
    """Return the symmetric part of the Hessian by differences of the gradient."""

    def after(step: Vector) -> Vector:
        """Return the gradient at x + step."""
        point = evaluator.box.move(x, step)
        if evaluator.has_gradient:
            return evaluator.gradient(point, is_probe=True)
        return _gradient(evaluator, point, rule)

    if isinstance(rule, ForwardDifferences):
        h, here = _steps(evaluator, x, rule, EPSILON ** (1 / 2)), evaluator.gradient(x)
        return symmetric(np.array([after(step) - here for step in np.diag(h)]) / h[:, None])
    # An imaginary step is far too short for a real difference.
    real_rule = CENTRAL if isinstance(rule, ComplexStepDifferences) else rule
    h = _steps(evaluator, x, real_rule, EPSILON ** (1 / 3))
    return symmetric(np.array([after(s) - after(-s) for s in np.diag(h)]) / (2 * h[:, None]))
