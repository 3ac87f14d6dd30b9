"""Large problems with bounds, beside tight L-BFGS-B: python -m benchmarks.bounds

Each problem is built around its solution, so the least value is known. A run has solved it if no
more than a billionth of the possible fall is left. Times are those of whole solves.
"""

import argparse
import math
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.optimize
import scipy.sparse

import newton_lab as nl
from benchmarks.speed import TIGHT, median_pair
from newton_lab.lab import Table

LEFT = 1e-9
RATIO_TO_REACH = 2


class Bounded(NamedTuple):
    """`pair` gives the value and the gradient."""

    name: str
    pair: Callable
    low: np.ndarray
    start: np.ndarray
    solution: np.ndarray


class Outcome(NamedTuple):
    seconds: float
    left: float
    success: bool
    evaluations: int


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

    return Bounded("non-negative least squares", pair, np.zeros(size), np.ones(size), solution)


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

    return Bounded("obstacle", pair, low, np.maximum(low, 0), solution)


def ours(problem, bounds):
    result = nl.minimize(problem.pair, problem.start, gradient=True, bounds=bounds)
    return result.fun, result.success, result.function_evaluations


def peer(problem, bounds):
    result = scipy.optimize.minimize(
        problem.pair, problem.start, method="L-BFGS-B", jac=True, bounds=bounds, options=TIGHT
    )
    return result.fun, result.success, result.nfev


def timed(solve, problem):
    first, least = (problem.pair(x)[0] for x in (problem.start, problem.solution))
    begin = time.perf_counter()
    fun, success, evaluations = solve(problem, scipy.optimize.Bounds(problem.low, np.inf))
    seconds = time.perf_counter() - begin
    return Outcome(seconds, (fun - least) / (first - least), bool(success), evaluations)


def rows(problem):
    measures = (lambda: timed(ours, problem), lambda: timed(peer, problem))
    us, them = median_pair(measures, lambda outcome: outcome.seconds, 4.0)
    for name, outcome in (("newton_lab", us), ("L-BFGS-B, tight", them)):
        flags = ["yes" if flag else "no" for flag in (outcome.left <= LEFT, outcome.success)]
        costs = [outcome.evaluations, round(1e3 * outcome.seconds)]
        ratio = [us.seconds / them.seconds, RATIO_TO_REACH] if outcome is us else [None, None]
        yield [problem.name, problem.start.size, name, *flags, outcome.left, *costs, *ratio]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--size", type=int, default=10_000, help="the number of variables")
    parser.add_argument("--format", default="text")
    arguments = parser.parse_args()
    problems = [build(arguments.size) for build in (non_negative_least_squares, obstacle)]
    columns = ["problem", "n", "solver", "solved", "success", "fall left", "evaluations", "ms"]
    table = Table(
        [*columns, "ratio", "to reach"],
        [row for problem in problems for row in rows(problem)],
        title="Whole solves within bounds",
        digits=".2g",
    )
    print(table.render(arguments.format))


if __name__ == "__main__":
    main()
