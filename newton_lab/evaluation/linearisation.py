"""The residuals near a point as r + J·p, with the factors of J."""

import functools
from typing import NamedTuple

import attrs
import numpy as np

from newton_lab.core.arrays import EPSILON, Array, Mask, Vector, norm

# With columns of length 1, a singular value below this many times their error counts as zero.
RANK_MARGIN = 10.0
# A variable takes part in J's null space if its share exceeds what J's error explains, which is
# taken to lie between these.
LEAST_SHARE, CLEAR_SHARE = 1e-7, 1e-2


class Factors(NamedTuple):
    """J = left·diag(values)·right·diag(lengths), without the singular values that count as 0."""

    left: Array
    values: Vector
    right: Array
    lengths: Vector

    @staticmethod
    def of(jacobian: Array, error: float) -> "Factors":
        """The columns are scaled to length 1 first, so that the rank does not depend on units."""
        lengths = column_lengths(jacobian)
        lengths[lengths == 0] = 1.0
        left, values, right = np.linalg.svd(jacobian / lengths, full_matrices=False)
        rank = int(np.count_nonzero(values > RANK_MARGIN * error * values.max(initial=0)))
        return Factors(left[:, :rank], values[:rank], right[:rank], lengths)

    @property
    def root(self) -> Array:
        """rootᵀ·root = JᵀJ."""
        return self.values[:, None] * self.right * self.lengths

    @property
    def axes(self) -> Array:
        """axesᵀ·axes = (JᵀJ)⁻¹: each row moves the residuals by a length of 1."""
        return self.right / self.values[:, None] / self.lengths

    def undetermined(self, error: float) -> Mask:
        """The variables that can move and leave the residuals as they are."""
        shares = column_lengths(np.eye(self.lengths.size) - self.right.T @ self.right)
        blur = RANK_MARGIN * error / self.values.min(initial=1.0)
        return shares > min(max(blur, LEAST_SHARE), CLEAR_SHARE)


def column_lengths(matrix: Array) -> Vector:
    return np.asarray(np.sqrt(np.einsum("ij,ij->j", matrix, matrix)))


@attrs.frozen(eq=False, slots=False)
class Linearisation:
    """`error` is the relative error of J's columns; J is an update unless `is_measured`."""

    x: Vector
    residuals: Vector
    jacobian: Array
    error: float = EPSILON
    is_measured: bool = True

    @functools.cached_property
    def is_finite(self) -> bool:
        return bool(np.isfinite(self.lengths).all())

    @functools.cached_property
    def fun(self) -> float:
        return float(self.residuals @ self.residuals)

    @functools.cached_property
    def gradient(self) -> Vector:
        return 2 * self.residuals @ self.jacobian

    @functools.cached_property
    def lengths(self) -> Vector:
        return column_lengths(self.jacobian)

    @functools.cached_property
    def factors(self) -> Factors:
        """For steps, which are tried on f, and so may use all that rounding leaves of J."""
        return Factors.of(self.jacobian, EPSILON)

    @functools.cached_property
    def terms(self) -> Vector:
        """The size of the terms that make up each residual, to which its rounding is relative."""
        return np.asarray(np.abs(self.jacobian) @ np.abs(self.x) + np.abs(self.residuals))

    @functools.cached_property
    def rounding(self) -> float:
        """How much of f is rounding."""
        return 2 * EPSILON * norm(self.terms * self.residuals) + EPSILON * self.fun

    def factors_in(self, free: Mask) -> Factors:
        """For conclusions: the factors of some columns, as far as J's accuracy bears them out."""
        if free.all() and self.error == EPSILON:
            return self.factors
        return Factors.of(self.jacobian if free.all() else self.jacobian[:, free], self.error)

    def updated(self, x: Vector, residuals: Vector, weights: Vector) -> "Linearisation":
        """At x, by Broyden's least change of J in the norm ‖weights·p‖."""
        step = x - self.x
        miss = residuals - self.residuals - self.jacobian @ step
        change = np.outer(miss, weights**2 * step / norm(weights * step) ** 2)
        return Linearisation(x, residuals, self.jacobian + change, self.error, False)
