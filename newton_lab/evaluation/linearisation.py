"""The linear model r + J·p of the residuals r near a point x, and the SVD of their Jacobian J.

The function to minimise is f = r·r. J is factored and JᵀJ is never formed, since that would square
the condition number. The columns of J are scaled to norm 1 first, so that its numerical rank does
not depend on the units of the variables.
"""

import functools
import math
from typing import NamedTuple

import attrs
import numpy as np

from newton_lab.core.arrays import EPSILON, Array, Mask, Vector, every, norm

# A singular value counts as zero below this many times the relative error of J's columns.
RANK_MARGIN = 10.0
# A change within this many times its estimated rounding error may be nothing but rounding.
ROUNDING_MARGIN = 4.0
# A variable takes part in J's null space if its component there exceeds a threshold. That threshold
# follows from the error of J, and is clipped to this range.
NULL_COMPONENT_RANGE = (1e-7, 1e-2)


class ScaledSvd(NamedTuple):
    """The SVD J = left·diag(values)·right·diag(norms), where `norms` scale the columns of J.

    `axes` has a row for each singular value, and axesᵀ·axes is (JᵀJ)⁻¹, or a generalised inverse if
    small singular values were dropped. A step along one row changes the linear model by the
    matching column of `left`, which is a unit vector.
    """

    left: Array
    values: Vector
    right: Array
    norms: Vector
    axes: Array

    def truncated(self, error: float) -> "ScaledSvd":
        """Return the decomposition without the singular values that this error of J may explain."""
        left, values, right, norms, axes = self
        if values.item(-1) > (least := RANK_MARGIN * error * values.item(0)):
            return self
        rank = np.count_nonzero(values > least)
        return ScaledSvd(left[:, :rank], values[:rank], right[:rank], norms, axes[:rank])


def column_norms(matrix: Array) -> Vector:
    """Return the Euclidean norm of each column."""
    return np.sqrt(np.add.reduce(matrix * matrix))  # type: ignore[no-any-return]


@attrs.define(eq=False, slots=False)
class Linearisation:
    """The residuals and their Jacobian at x. Nothing changes them once the object is made.

    `precision` and `error` are the relative errors of r and of J's columns. J `is_measured` if it
    is the user's or comes from differences at x, and is not if it is a secant update of an earlier
    one. The other members are:

    - `fun` and `gradient`, which are f(x) and 2Jᵀr;
    - `norms`, the norms of J's columns, and `is_finite`, which says that they all are finite;
    - `term_sizes`, which is |J|·|x| + |r| and estimates the size of the terms that make up each
      residual. A residual's rounding error is relative to this size, and not to its own;
    - `rounding`, an estimate of the rounding error of f(x).
    """

    x: Vector
    residuals: Vector
    jacobian: Array
    precision: float = EPSILON
    error: float = EPSILON
    is_measured: bool = True

    def __attrs_post_init__(self) -> None:
        residuals, jacobian = self.residuals, self.jacobian
        self.fun = float(residuals.dot(residuals))
        self.gradient: Vector = 2 * residuals.dot(jacobian)
        self.norms = column_norms(jacobian)
        self.is_finite = math.isfinite(sum(self.norms.tolist()))
        self.term_sizes: Vector = np.abs(jacobian).dot(np.abs(self.x)) + np.abs(residuals)
        self.rounding = 2 * self.precision * norm(self.term_sizes * residuals) + EPSILON * self.fun

    @functools.cached_property
    def full_svd(self) -> ScaledSvd:
        """Return the SVD of J with all its singular values, even those that are zero."""
        norms = self.norms if min(self.norms.tolist()) else self.norms + (self.norms == 0)
        left, values, right = np.linalg.svd(self.jacobian / norms, full_matrices=False)
        if norms is not self.norms:  # rounding must not move a variable whose column is zero
            right *= self.norms > 0
        return ScaledSvd(left, values, right, norms, right / values[:, None] / norms)

    @functools.cached_property
    def svd(self) -> ScaledSvd:
        """Return the SVD of J, with only the singular values that exceed J's error."""
        return self.full_svd.truncated(self.error)

    @functools.cached_property
    def least_residuals(self) -> Vector:
        """Return the part of r that J cannot change, which is r + J·p for the Gauss–Newton p."""
        return np.asarray(self.residuals - self.svd.left.dot(self.residuals.dot(self.svd.left)))

    def natural_scales(self) -> Vector:
        """Return for each variable the change that moves the linear model by ‖term_sizes‖.

        It is infinite for a variable whose column is zero, and NaN if `term_sizes` is all zero.
        """
        return (norm(self.term_sizes) or math.nan) / self.norms

    def restricted(self, columns: Mask) -> "Linearisation":
        """Return the linearisation with all but the chosen columns of J set to zero."""
        if every(columns):
            return self
        return attrs.evolve(self, jacobian=np.where(columns, self.jacobian, 0.0))

    def coarsened(self) -> "Linearisation":
        """Return the model in which J counts as no more accurate than forward differences."""
        return attrs.evolve(self, error=max(self.error, math.sqrt(EPSILON)))

    def null_space_variables(self) -> Mask:
        """Return which variables can move, alone or together, without changing the linear model."""
        right, least = self.svd.right, self.svd.values.min(initial=1.0)
        components = column_norms(np.eye(self.x.size) - right.T.dot(right))
        explained = np.clip(RANK_MARGIN * self.error / least, *NULL_COMPONENT_RANGE)
        return np.asarray(components > explained)

    def broyden_update(self, x: Vector, residuals: Vector, weights: Vector) -> "Linearisation":
        """Return the model at a new x, with the least change of J that reproduces the residuals.

        The change is least for steps p that are measured by ‖weights·p‖.
        """
        step = x - self.x
        misfit, weighted = residuals - self.residuals - self.jacobian.dot(step), weights * step
        change = misfit[:, None] * (weights * weighted / weighted.dot(weighted))
        return Linearisation(
            x, residuals, self.jacobian + change, self.precision, self.error, is_measured=False
        )
