"""A quadratic model of f around x, on axes that make its Hessian diagonal:

    f(x + Σ tᵢ·axes[i]) ≈ f(x) + Σ (gradient[i]·tᵢ + curvatures[i]·tᵢ²/2).

Each axis is scaled so that its curvature is 1 or −1. Where the curvature cannot be told from zero,
it is called unclear, and lies strictly between those. With curvatures of 1, axesᵀ·axes is the
inverse Hessian.

`x_scale` holds the typical magnitude of each variable.
"""

import functools
import math

import attrs
import numpy as np

from newton_lab.core.arrays import Array, Mask, Vector, every, largest
from newton_lab.models.check_point import CheckPoint


@attrs.frozen(eq=False, slots=False)
class QuadraticModel:
    """The model. `measured_change` is pᵀHp/2 for the difference steps p that measured H."""

    axes: Array
    gradient: Vector
    curvatures: Vector
    measured_change: float

    @functools.cached_property
    def is_definite(self) -> bool:
        """Return whether the Hessian is clearly positive definite."""
        return every(self.curvatures == 1)

    @functools.cached_property
    def step(self) -> Vector:
        """Return Newton's step along the axes with a clear curvature, each taken as positive."""
        return np.asarray(-(self.gradient * (np.abs(self.curvatures) == 1)) @ self.axes)

    @functools.cached_property
    def predicted_reduction(self) -> float:
        """Return the reduction of f that is predicted for `step`, gᵀH⁻¹g/2."""
        return float(self.gradient**2 @ (np.abs(self.curvatures) == 1)) / 2

    def gradient_near(self, point: CheckPoint, x: Vector) -> Vector:
        """Return the model's gradient at an x near its centre `point`, in the user's variables.

        An entry is NaN if neither the axes nor the user's gradient at the centre determine it.
        The axes move only the `free` variables, which are those that are not on a bound.
        """
        free, scale = point.free, point.x_scale[point.free]
        duals = np.linalg.pinv(self.axes[:, free] / scale)
        change = self.curvatures * (((x - point.x) / point.x_scale)[free] @ duals)
        gradient = point.gradient(point.x).copy() if point.gradient else np.full(x.size, math.nan)
        if point.gradient is None and len(self.axes) == free.sum():
            gradient[free] = duals @ self.gradient / scale
        gradient[free] += duals @ change / scale
        return gradient

    def part(self, chosen: Mask) -> "QuadraticModel":
        """Return the model on the chosen axes alone."""
        arrays = self.axes[chosen], self.gradient[chosen], self.curvatures[chosen]
        return QuadraticModel(*arrays, self.measured_change)

    def convexified(self, x_scale: Vector) -> "QuadraticModel":
        """Return this model if it is positive definite, or else a similar one that is.

        In the new model, Newton's step along each axis moves no variable by more than its scale.
        """
        if self.is_definite:
            return self
        axes, gradient, _, change = attrs.astuple(self.on_principal_axes(x_scale), recurse=False)
        cut = 1 / np.sqrt(1 + np.abs(gradient) * np.abs(axes / x_scale).max(axis=1))
        return QuadraticModel(axes * cut[:, None], gradient * cut, np.ones(cut.size), change)

    def on_principal_axes(self, x_scale: Vector) -> "QuadraticModel":
        """Return the model on axes that are orthogonal in x / x_scale, the longest first.

        The result is exact if all curvatures are equal. Otherwise it drops the cross terms, and
        each new curvature is a weighted mean of the old ones, even if all of those were clear.
        """
        turn = np.linalg.svd(self.axes / x_scale, full_matrices=False)[0].T
        curvatures = turn**2 @ self.curvatures
        return QuadraticModel(
            turn @ self.axes, turn @ self.gradient, curvatures, self.measured_change
        )


def diagonalised(
    steps: Array,
    gradient: Vector,
    hessian: Array,
    floor: Vector | float,
    error: float,
    change: float,
) -> QuadraticModel | None:
    """Return the model with these derivatives along the rows of `steps`; None if not finite.

    The Hessian is first scaled to a unit diagonal, which keeps small eigenvalues accurate. Diagonal
    entries below `floor` are scaled as if they were `floor`. An eigenvalue of the scaled matrix
    whose magnitude is below `error` counts as unclear. `change` becomes the model's
    `measured_change`.
    """
    if not math.isfinite(largest(hessian) + largest(gradient)):
        return None
    magnitudes = np.abs(hessian)
    diagonal = np.maximum(magnitudes.diagonal(), floor)
    # A zero on the diagonal beside large entries, as at the saddle of x·y, gives no useful scale.
    off_diagonal = (magnitudes / np.sqrt(np.maximum(diagonal, magnitudes))).max(axis=1)
    unit = np.maximum(np.sqrt(diagonal), off_diagonal)
    eigenvalues, vectors = np.linalg.eigh(hessian / unit / unit[:, None])
    positive = np.maximum(np.abs(eigenvalues), error)
    mix = vectors.T / unit / np.sqrt(positive)[:, None]
    return QuadraticModel(mix @ steps, mix @ gradient, eigenvalues / positive, change)
