"""The linear model r + J·p of the residuals r near a point x, and the SVD of their Jacobian J.

The function to minimise is f = r·r. J is factored and JᵀJ is never formed, since that would square
the condition number. The columns of J are scaled to norm 1 first, so that its numerical rank does
not depend on the units of the variables.
"""

import functools
from typing import NamedTuple

import attrs
import numpy as np

from newton_lab.core.arrays import EPSILON, Array, Mask, Vector, every, norm

# A singular value counts as zero below this many times the relative error of J's columns.
RANK_MARGIN = 10.0
# A change within this many times its estimated rounding error may be nothing but rounding.
ROUNDING_MARGIN = 4.0


class ScaledSvd(NamedTuple):
    """J = left·diag(values)·right·diag(norms), without the singular values that count as zero.

    `axes` has a row for each singular value, and axesᵀ·axes = (JᵀJ)⁻¹. A step along one row changes
    the linear model by the matching column of `left`, which is a unit vector.
    """

    left: Array
    values: Vector
    right: Array
    norms: Vector
    axes: Array

    @staticmethod
    def of(jacobian: Array, error: float) -> "ScaledSvd":
        """Return the decomposition of a Jacobian whose columns have this relative error."""
        norms = column_norms(jacobian)
        norms[norms == 0] = 1.0
        left, values, right = np.linalg.svd(jacobian / norms, full_matrices=False)
        rank = np.count_nonzero(values > RANK_MARGIN * error * values[:1])
        left, values, right = left[:, :rank], values[:rank], right[:rank]
        return ScaledSvd(left, values, right, norms, right / values[:, None] / norms)


def column_norms(matrix: Array) -> Vector:
    """Return the Euclidean norm of each column."""
    return np.asarray(np.sqrt(np.einsum("ij,ij->j", matrix, matrix)))


@attrs.define(eq=False, slots=False)
class Linearisation:
    """The residuals and their Jacobian at x. Nothing changes them once the object is made.

    `error` is the relative error of J's columns. J `is_measured` if it is the user's or comes from
    differences at x, and is not if it is a secant update of an earlier one. `fun` is f(x), `norms`
    holds the norms of J's columns, and `is_finite` says that they all are finite.
    """

    x: Vector
    residuals: Vector
    jacobian: Array
    error: float = EPSILON
    is_measured: bool = True

    def __attrs_post_init__(self) -> None:
        self.fun = float(self.residuals @ self.residuals)
        self.norms = column_norms(self.jacobian)
        self.is_finite = every(np.isfinite(self.norms))

    @functools.cached_property
    def gradient(self) -> Vector:
        """Return the gradient of f, which is 2Jᵀr."""
        return 2 * self.residuals @ self.jacobian

    @functools.cached_property
    def svd(self) -> ScaledSvd:
        """Return the SVD with all singular values above rounding, whatever J's own error.

        This one is for computing steps. A step is tried on f, so a doubtful direction does no harm.
        """
        return ScaledSvd.of(self.jacobian, EPSILON)

    @functools.cached_property
    def term_sizes(self) -> Vector:
        """Return |J|·|x| + |r|, an estimate of the size of the terms that make up each residual.

        The rounding error of a residual is relative to this size, and not to the residual itself.
        """
        return np.asarray(np.abs(self.jacobian) @ np.abs(self.x) + np.abs(self.residuals))

    @functools.cached_property
    def rounding(self) -> float:
        """Return an estimate of the rounding error of f(x)."""
        return 2 * EPSILON * norm(self.term_sizes * self.residuals) + EPSILON * self.fun

    def trusted_svd(self, columns: Mask) -> ScaledSvd:
        """Return the SVD of these columns, with only the singular values that exceed J's error."""
        if columns.all() and self.error == EPSILON:
            return self.svd
        return ScaledSvd.of(
            self.jacobian if columns.all() else self.jacobian[:, columns], self.error
        )

    def broyden_update(self, x: Vector, residuals: Vector, weights: Vector) -> "Linearisation":
        """Return the model at a new x, with the least change of J that reproduces the residuals.

        The change is least for steps p that are measured by ‖weights·p‖.
        """
        step = x - self.x
        misfit = residuals - self.residuals - self.jacobian @ step
        change = np.outer(misfit, weights**2 * step / norm(weights * step) ** 2)
        return Linearisation(x, residuals, self.jacobian + change, self.error, is_measured=False)
