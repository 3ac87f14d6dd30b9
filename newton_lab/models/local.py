"""A quadratic model of f around a point."""

from __future__ import annotations

import functools

import attrs
import numpy as np
from numpy.typing import NDArray

from newton_lab.core.arrays import Array, Vector


@attrs.frozen(eq=False)
class Frame:
    """Directions to take differences along, one a row, with the curvature expected along each.

    They are orthonormal in variables divided by `sizes`. Along the axes of an ill-conditioned
    Hessian each difference can have the step that suits it, which no step along x's axes does.
    """

    sizes: Vector
    unit_directions: Array
    curvatures: Vector | None = None

    @property
    def directions(self) -> Array:
        return self.unit_directions * self.sizes

    @property
    def hessian(self) -> Array:
        assert self.curvatures is not None
        duals = self.unit_directions / self.sizes
        return duals.T * self.curvatures @ duals

    def gradient(self, slopes: Vector) -> Vector:
        """The gradient that has these slopes along the directions."""
        return slopes @ self.unit_directions / self.sizes

    @staticmethod
    def of_inverse_hessian(inverse: Array, sizes: Vector) -> Frame:
        scaled = inverse / sizes / sizes[:, None]
        if not np.isfinite(scaled).all():
            return Frame(sizes, np.eye(sizes.size))
        values, vectors = np.linalg.eigh(scaled)
        return Frame(sizes, vectors.T, 1 / np.maximum(values, 1e-16 * values[-1] + 1e-300))


@attrs.frozen(eq=False, slots=False)
class LocalModel:
    """f(x + Σ tᵢ·axes[i]) ≈ f(x) + Σ (slopes[i]·tᵢ + curvatures[i]·tᵢ²/2).

    Curvatures are of order 1 at most, and below `error` they cannot be told from zero.
    `shortest_step` is the least difference step behind the model, relative to `sizes`.
    """

    x: Vector
    sizes: Vector
    axes: Array
    slopes: Vector
    curvatures: Vector
    error: float
    shortest_step: float = 0.0

    @staticmethod
    def diagonalize(
        x: Vector,
        sizes: Vector,
        directions: Array,
        slopes: Vector,
        matrix: Array,
        floor: Vector | float,
        error: float,
        shortest_step: float = 0.0,
    ) -> LocalModel | None:
        """The model with these derivatives along `directions`; None if they are not finite.

        Scaling the diagonal to 1 first keeps small eigenvalues accurate. `floor` is the least
        diagonal entry that may be scaled up so far.
        """
        if not (np.isfinite(matrix).all() and np.isfinite(slopes).all()):
            return None
        magnitudes = np.abs(matrix)
        diagonal = np.maximum(magnitudes.diagonal(), floor)
        # A zero on the diagonal beside large entries, as at the saddle of x·y, is no guide.
        beside = (magnitudes / np.sqrt(np.maximum(diagonal, magnitudes))).max(axis=1)
        unit = np.maximum(np.sqrt(diagonal), beside)
        curvatures, vectors = np.linalg.eigh(matrix / unit / unit[:, None])
        mix = vectors.T / unit
        if np.count_nonzero(falls := curvatures < -error) > 1:
            # Any mix of these axes is one too. The principal ones include the steepest fall.
            mix[falls] /= np.sqrt(-curvatures[falls])[:, None]
            turn = np.linalg.svd(mix[falls] @ directions / sizes, full_matrices=False)[0]
            mix[falls], curvatures[falls] = turn.T[::-1] @ mix[falls], -1.0
        return LocalModel(
            x, sizes, mix @ directions, mix @ slopes, curvatures, error, shortest_step
        )

    @functools.cached_property
    def rises(self) -> NDArray[np.bool_]:
        """Along which axes f clearly curves upward."""
        return self.curvatures > self.error

    @property
    def is_flat(self) -> NDArray[np.bool_]:
        return np.abs(self.curvatures) <= self.error

    @functools.cached_property
    def firm_curvatures(self) -> Vector:
        return np.maximum(np.abs(self.curvatures), self.error)

    @functools.cached_property
    def lengths(self) -> Vector:
        """The length of each axis, relative to the sizes of the variables."""
        return np.asarray(np.abs(self.axes / self.sizes).max(axis=1))

    @functools.cached_property
    def newton_step(self) -> Vector:
        """The step to the model's minimum along the axes that rise."""
        return np.where(self.rises, -self.slopes / self.firm_curvatures, 0.0) @ self.axes

    @functools.cached_property
    def distances(self) -> Vector:
        """How far the slope along each axis is from vanishing, relative to the sizes."""
        return np.abs(self.slopes) / self.firm_curvatures * self.lengths

    @property
    def gains(self) -> Vector:
        """What a Newton step along each axis is expected to gain."""
        return self.slopes * (self.slopes / self.firm_curvatures) / 2

    @functools.cached_property
    def decrease(self) -> float:
        return float(self.gains[self.rises].sum())

    @property
    def inverse_root(self) -> Array:
        """R such that RᵀR is the inverse Hessian, with negative curvature turned over."""
        return self.axes / np.sqrt(self.firm_curvatures)[:, None]

    @property
    def gradient(self) -> Vector:
        """The gradient with these slopes; there must be an axis for each variable."""
        unit_axes = self.axes / self.sizes / self.lengths[:, None]
        scaled = np.linalg.lstsq(unit_axes, self.slopes / self.lengths, rcond=None)[0]
        return np.asarray(scaled / self.sizes)

    def moved_to(self, x: Vector, gradient: Vector, hessian: Array) -> LocalModel | None:
        """The model at a nearby point, from estimates there that agree with this one."""
        axes = self.inverse_root
        matrix = axes @ hessian @ axes.T
        return LocalModel.diagonalize(
            x, self.sizes, axes, axes @ gradient, matrix, 0.0, self.error, self.shortest_step
        )

    def agrees_with(self, hessian: Array, factor: float) -> bool:
        """Whether `hessian` has the model's curvature in every direction, to within `factor`."""
        ratios = self.inverse_root @ hessian @ self.inverse_root.T
        if not (self.rises.all() and np.isfinite(ratios).all()):
            return False
        least, *_, most = np.linalg.eigvalsh(ratios)[[0, -1]]
        return bool(1 / factor < least and most < factor)

    def frame(self) -> Frame:
        """The principal axes of the model."""
        _, spans, unit_directions = np.linalg.svd(self.inverse_root / self.sizes)
        return Frame(self.sizes, unit_directions, 1 / np.maximum(spans, 1e-16 * spans[0]) ** 2)
