"""Derivatives by finite differences."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import attrs
import numpy as np

from newton_lab.core import validation
from newton_lab.core.arrays import EPSILON, Array, Vector, symmetric
from newton_lab.evaluation.objective import Objective
from newton_lab.evaluation.stencils import along_axes, along_pairs, batches


@attrs.frozen(kw_only=True)
class Differences(ABC):
    """A rule for derivatives. `step` fixes the step; by default it is scaled to each variable."""

    step: float | None = attrs.field(default=None, validator=validation.positive)

    @abstractmethod
    def _gradient(self, objective: Objective, x: Vector) -> Vector:
        """The gradient from values of f."""

    def _hessian(self, objective: Objective, x: Vector) -> Array:
        """The Hessian from values of f, by central differences in n² + n evaluations."""
        h = self._steps(objective, x, EPSILON ** (1 / 4))
        i, j = np.triu_indices(x.size, 1)
        (up, down), (both_up, both_down) = along_pairs(objective, x, np.array([h, -h]), i, j)
        second = up + down - 2 * objective.value(x)
        matrix = np.diag(second)
        along_diagonal = both_up + both_down - 2 * objective.value(x)
        matrix[i, j] = matrix[j, i] = (along_diagonal - second[i] - second[j]) / 2
        return np.asarray(matrix / np.outer(h, h))

    def _hessian_from_gradient(self, objective: Objective, x: Vector) -> Array:
        """The Hessian from central differences of the gradient."""
        h = self._steps(objective, x, EPSILON ** (1 / 3))
        rows = [objective.gradient(x + s) - objective.gradient(x - s) for s in np.diag(h)]
        return symmetric(np.array(rows) / (2 * h[:, None]))

    def _steps(self, objective: Objective, x: Vector, relative: float) -> Vector:
        if self.step is not None:
            return np.full(x.size, float(self.step))
        return (x + relative * objective.sizes(x)) - x  # the step that x can really take


@attrs.frozen(kw_only=True)
class ForwardDifferences(Differences):
    """(f(x + h) − f(x)) / h: n evaluations for half of f's digits."""

    def _gradient(self, objective: Objective, x: Vector) -> Vector:
        h, fun = self._steps(objective, x, EPSILON ** (1 / 2)), objective.value(x)
        gradient: Vector = (along_axes(objective, x, h[None])[0] - fun) / h
        if not np.isfinite(gradient).all():
            backward = (fun - along_axes(objective, x, -h[None])[0]) / h
            return np.where(np.isfinite(gradient), gradient, backward)
        return gradient

    def _hessian(self, objective: Objective, x: Vector) -> Array:
        h, fun = self._steps(objective, x, EPSILON ** (1 / 3)), objective.value(x)
        i, j = np.triu_indices(x.size)
        (single,), (paired,) = along_pairs(objective, x, h[None], i, j)
        double = np.empty((x.size, x.size))
        double[i, j] = double[j, i] = paired
        # The published tables depend on this order of subtraction.
        return np.asarray((double - single[:, None] - single + fun) / np.outer(h, h))

    def _hessian_from_gradient(self, objective: Objective, x: Vector) -> Array:
        h, here = self._steps(objective, x, EPSILON ** (1 / 2)), objective.gradient(x)
        rows = [objective.gradient(x + step) - here for step in np.diag(h)]
        return symmetric(np.array(rows) / h[:, None])


@attrs.frozen(kw_only=True)
class CentralDifferences(Differences):
    """(f(x + h) − f(x − h)) / 2h: 2n evaluations for two thirds of f's digits."""

    def _gradient(self, objective: Objective, x: Vector) -> Vector:
        h, fun = self._steps(objective, x, EPSILON ** (1 / 3)), objective.value(x)
        up, down = along_axes(objective, x, np.array([h, -h]))
        return central_change(fun, up, down) / h


@attrs.frozen(kw_only=True)
class ComplexStepDifferences(Differences):
    """Im f(x + ih) / h: n evaluations for all of f's digits (Squire and Trapp 1998).

    f must be analytic and accept complex arrays: no `abs`, `max`, `float` or `math` functions.
    """

    def _gradient(self, objective: Objective, x: Vector) -> Vector:
        h = 1e-20 * objective.sizes(x) if self.step is None else np.full(x.size, self.step)
        parts = []
        for batch in batches(objective, x.size):
            axes = np.arange(x.size)[batch]
            points = np.repeat(x[None].astype(np.complex128), axes.size, axis=0)
            points[np.arange(axes.size), axes] += 1j * h[axes]
            parts.append(objective.calls.imaginary_parts(points))
        return np.concatenate(parts) / h

    def _hessian(self, objective: Objective, x: Vector) -> Array:
        return self._hessian_from_gradient(objective, x)

    def _hessian_from_gradient(self, objective: Objective, x: Vector) -> Array:
        # An imaginary step is far too short for a real difference.
        return CentralDifferences()._hessian_from_gradient(objective, x)


DIFFERENCES: dict[str, type[Differences]] = {
    "forward": ForwardDifferences,
    "central": CentralDifferences,
    "complex-step": ComplexStepDifferences,
}


def as_differences(differences: Differences | str) -> Differences:
    if isinstance(differences, Differences):
        return differences
    return validation.look_up(differences, DIFFERENCES, "differences")()


def accurate_gradient(objective: Objective) -> Callable[[Vector], Vector]:
    """The user's gradient, or central differences whatever rule the run was given."""
    if objective.calls.has_gradient:
        return objective.gradient
    return lambda x: CentralDifferences()._gradient(objective, x)


def central_change(fun: float, up: Vector, down: Vector) -> Vector:
    """The change of f over one step; one-sided where the other side is outside f's domain."""
    change = (up - down) / 2
    if np.isfinite(change).all():
        return change
    return np.where(np.isfinite(change), change, np.where(np.isfinite(up), up - fun, fun - down))
