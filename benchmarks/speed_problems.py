"""Problems of any size whose f is cheap, so that a solver's own work decides its time."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.sparse
from scipy.optimize import Bounds

import newton_lab as nl


class Problem(NamedTuple):
    """`pair` returns the value and the gradient."""

    name: str
    pair: Callable
    start: np.ndarray
    solution: np.ndarray
    bounds: Bounds | None = None


def perturbed(start):
    """Return a start near this one. Equal blocks would make a large problem act as a small one."""
    return start + 0.01 * np.random.default_rng(0).normal(size=start.size)


def rosenbrock(size):
    """Rosenbrock's function on each pair of variables."""
    problem = nl.problems.extended_rosenbrock(size)

    def pair(x):
        return problem.function(x), problem.gradient(x)

    return Problem("Rosenbrock", pair, perturbed(problem.start), np.ones(size))


def bounded_rosenbrock(size):
    """A bound of 1/2 on its first variable holds every other pair at (1/2, 1/4)."""
    return rosenbrock(size)._replace(
        solution=np.resize([0.5, 0.25, 1, 1], size),
        bounds=Bounds(np.full(size, -2.0), np.resize([0.5, 2, 2, 2], size)),
    )


def quadratic(size):
    """A tridiagonal quadratic with a condition number of about 1,000."""
    matrix = scipy.sparse.diags([-250.0, 501.0, -250.0], [-1, 0, 1], (size, size), "csr")
    centre = np.random.default_rng(0).uniform(1, 2, size)

    def pair(x):
        gradient = matrix @ (x - centre)
        return gradient @ (x - centre) / 2, gradient

    return Problem("quadratic", pair, np.zeros(size), centre)


def quartic(size):
    """Σ (xᵢ − cᵢ)⁴, whose Hessian is zero at the minimum."""
    centre = np.linspace(1, 2, size)

    def pair(x):
        offset = x - centre
        cubes = offset * offset * offset
        return cubes @ offset, 4 * cubes

    return Problem("quartic", pair, np.zeros(size), centre)


def non_negative_least_squares(size):
    """‖A·x − b‖²/2 for x ≥ 0. A has 2n rows and 10 entries a column; half of the solution is 0."""
    rng = np.random.default_rng(0)
    places = rng.integers(size, size=9 * size), np.repeat(np.arange(size), 9)
    mixing = scipy.sparse.csr_array((rng.normal(size=9 * size), places), shape=(size, size))
    weights = rng.uniform(0.1, 1, size)
    matrix = scipy.sparse.vstack([mixing, scipy.sparse.diags(weights)], format="csr")
    transposed, solution = matrix.T.tocsr(), np.maximum(rng.normal(size=size), 0)
    # The diagonal block's residuals are chosen to give the slopes that hold the zeros.
    slopes, misfit = rng.random(size) * (solution == 0), 0.1 * rng.normal(size=size)
    target = matrix @ solution - np.concatenate([misfit, (slopes - mixing.T @ misfit) / weights])

    def pair(x):
        residuals = matrix @ x - target
        return residuals @ residuals / 2, transposed @ residuals

    bounds = Bounds(np.zeros(size), np.inf)
    return Problem("non-negative least squares", pair, np.ones(size), solution, bounds)


def obstacle(size):
    """A loaded membrane on the unit square, which lies on an obstacle within a disc."""
    side = math.isqrt(size)
    u, v = (grid.ravel() for grid in np.meshgrid(*[np.arange(1, side + 1) / (side + 1)] * 2))
    line = scipy.sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(side, side))
    laplacian = scipy.sparse.kronsum(line, line, format="csr")
    solution = 16 * u * (1 - u) * v * (1 - v) * (1 + u * np.sin(5 * v) / 3)
    beyond = np.maximum(np.hypot(u - 0.45, v - 0.55) - 0.25, 0)
    low = solution - 20 * beyond**2
    load = laplacian @ solution - 40 * (beyond == 0) / (side + 1) ** 2

    def pair(x):
        force = laplacian @ x
        return x @ (force / 2 - load), force - load

    return Problem(
        "membrane on an obstacle", pair, np.maximum(low, 0), solution, Bounds(low, np.inf)
    )
