"""Problems of any size."""

import attrs
import numpy as np

from newton_lab.core.arrays import Array, Vector
from newton_lab.core.validation import require_count, require_dense_size, require_real
from newton_lab.problems.problem import Problem


def extended_rosenbrock(size: int) -> Problem:
    """Rosenbrock's function on each pair of variables (Moré, Garbow and Hillstrom 1981).

    With an odd size the last variable has no partner, and adds (1 − x)².
    """
    require_count("size", size, least=2)
    return Problem(
        name=f"extended-rosenbrock-{size}",
        formula="sum of 100(y - x^2)^2 + (1 - x)^2 over the pairs (x, y)",
        function=_pairs_value,
        gradient=_pairs_gradient,
        hessian=_pairs_hessian,
        starts=[np.resize([-1.2, 1.0], size)],
        minima=[np.ones(size)],
    )


def _pairs_value(x: Vector) -> float:
    across, along = x[1::2] - x[:-1:2] ** 2, 1 - x[::2]
    return float(100 * (across @ across) + along @ along)


def _pairs_gradient(x: Vector) -> Vector:
    gradient = np.empty(x.size)
    gradient[1::2] = 200 * (x[1::2] - x[:-1:2] ** 2)
    gradient[::2] = 2 * (x[::2] - 1)
    gradient[:-1:2] -= 2 * x[:-1:2] * gradient[1::2]
    return gradient


def _pairs_hessian(x: Vector) -> Array:
    require_dense_size("this Hessian", x.size)
    hessian, i = 2 * np.eye(x.size), np.arange(0, x.size - 1, 2)
    hessian[i, i] += 1200 * x[i] ** 2 - 400 * x[i + 1]
    hessian[i, i + 1] = hessian[i + 1, i] = -400 * x[i]
    hessian[i + 1, i + 1] = 200
    return hessian


def random_quadratic(size: int, condition: float = 100.0, *, seed: int = 0) -> Problem:
    """(x − m)ᵀA(x − m)/2 with random m and axes, and eigenvalues in even ratio from 1 up."""
    require_dense_size("random_quadratic", require_count("size", size))
    if require_real("condition", condition) < 1:
        raise ValueError(f"condition must be at least 1, got {condition}")
    rng = np.random.default_rng(require_count("seed", seed, least=0))
    axes = np.linalg.qr(rng.normal(size=(size, size)))[0]
    matrix = axes * np.geomspace(1, condition, size) @ axes.T
    bowl = _Bowl((matrix + matrix.T) / 2, rng.normal(size=size))
    return Problem(
        name=f"random-quadratic-{size}",
        formula=f"(x - m)' A (x - m) / 2, with condition number {condition:g}",
        function=bowl.value,
        gradient=bowl.gradient,
        hessian=bowl.hessian,
        starts=[bowl.minimum + rng.normal(size=size)],
        minima=[bowl.minimum],
    )


@attrs.frozen(eq=False)
class _Bowl:
    matrix: Array
    minimum: Vector

    def value(self, x: Vector) -> float:
        return float((x - self.minimum) @ self.gradient(x) / 2)

    def gradient(self, x: Vector) -> Vector:
        return self.matrix @ (x - self.minimum)

    def hessian(self, x: Vector) -> Array:
        return self.matrix.copy()
