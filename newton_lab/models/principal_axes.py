"""Estimate the gradient of f by finite differences along the principal axes of a model.

The model is an inverse Hessian G = FᵀF, given by its factor F. Along G's eigenvectors each
difference can take the step that suits its own curvature. Along the coordinate axes the error of
the resulting Newton step would grow with the condition number.

`x_scale` holds the typical magnitude of each variable, and lengths are relative to it.
"""

from typing import NamedTuple

import numpy as np

from newton_lab.core.arrays import EPSILON, Array, Mask, Vector
from newton_lab.evaluation.differences import central_change
from newton_lab.evaluation.evaluator import Evaluator
from newton_lab.evaluation.scaling import min_lengths
from newton_lab.evaluation.stencils import along_axes, values_after, values_both_ways


def restricted(factor: Array, fixed: Mask) -> Array:
    """Return the factor of the same model for steps that do not move the `fixed` variables."""
    columns = factor[:, fixed & factor.any(axis=0)]
    if not columns.size:
        return factor
    rotation, singular_values, _ = np.linalg.svd(columns / np.abs(columns).max(axis=0))
    rank = int(np.count_nonzero(singular_values > EPSILON * singular_values[0]))
    return np.asarray(rotation.T[rank:] @ factor * ~fixed)


class PrincipalAxes(NamedTuple):
    """Orthonormal `directions`, one in each row, in the variables x / x_scale.

    The model's quadratic term is t²/2 at a distance of t·step_scale[i] along direction i.
    """

    x_scale: Vector
    directions: Array
    step_scale: Vector

    @staticmethod
    def of(factor: Array, x_scale: Vector) -> "PrincipalAxes":
        """Return the principal axes of the inverse Hessian factorᵀ·factor."""
        _, lengths, directions = np.linalg.svd(factor / x_scale, full_matrices=False)
        directions *= factor.any(axis=0)  # rounding must not move a variable that is fixed
        return PrincipalAxes(x_scale, directions, np.maximum(lengths, EPSILON * lengths[:1]))

    @property
    def factor(self) -> Array:
        """Return a factor of the same inverse Hessian whose rows are the principal axes."""
        return self.directions * self.x_scale * self.step_scale[:, None]

    @property
    def hessian_diagonal(self) -> Vector:
        """Return the diagonal of the model's Hessian."""
        duals = self.directions / self.x_scale / self.step_scale[:, None]
        return np.asarray((duals**2).sum(axis=0))

    def gradient(
        self, evaluator: Evaluator, x: Vector, t: float, max_step: float, is_central: bool
    ) -> Vector:
        """Return f's gradient at x from steps of t·step_scale.

        A step is cut to `max_step`, unless the rounding of x would then spoil it. A derivative that
        is not finite beside a bound is returned as 0.
        """
        fun, box, x_scale = evaluator.value(x), evaluator.box, self.x_scale
        least = min_lengths(x, x_scale, self.directions * x_scale)
        lengths = np.maximum(np.minimum(t * self.step_scale, max_step), least)
        steps = self.directions * x_scale * lengths[:, None]
        if box.bounds and (near := np.abs(steps).max(axis=0, initial=0) > box.clearance(x)).any():
            # An oblique step may leave the box both forward and backward. So each variable near a
            # bound gets a one-sided difference of its own.
            others = PrincipalAxes.of(restricted(self.factor, near), x_scale)
            gradient = others.gradient(evaluator, x, t, max_step, is_central)
            lengths = t / np.sqrt(self.hessian_diagonal) / x_scale
            least = min_lengths(x[:, None], x_scale[:, None], x_scale[:, None])
            inward = box.inward(x, np.maximum(np.minimum(lengths, max_step), least) * x_scale)
            h = (box.move(x, inward) - x)[near]
            changes = along_axes(evaluator, x, np.flatnonzero(near), h) - fun
            gradient[near] = np.where(np.isfinite(changes / h), changes / h, 0.0)
            return gradient
        if is_central:
            changes = central_change(fun, *values_both_ways(evaluator, x, steps))
        else:
            changes = values_after(evaluator, x, steps) - fun
            if (outside := np.isinf(changes)).any():
                changes[outside] = fun - values_after(evaluator, x, -steps[outside])
        return (changes / lengths) @ self.directions / x_scale
