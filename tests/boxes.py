"""Problems in boxes, and a fence that fails a test when a function is called outside."""

from typing import NamedTuple

import numpy as np
import scipy.optimize
import scipy.sparse
import scipy.sparse.linalg

from newton_lab.core.validation import as_point
from newton_lab.evaluation.box import as_box
from newton_lab.evaluation.calls import Calls, Functions
from newton_lab.evaluation.evaluator import Evaluator

SUPPLIES = ["values", "gradient", "hessian", "sparse", "operator", "products"]


class Smooth(NamedTuple):
    function: object
    gradient: object
    hessian: object


def supplied(problem, supply):
    """The options that give the solver this much."""
    hessian = problem.hessian
    second = {
        "hessian": {"hessian": hessian},
        "sparse": {"hessian": lambda x: scipy.sparse.csr_array(hessian(x))},
        "operator": {"hessian": lambda x: scipy.sparse.linalg.aslinearoperator(hessian(x))},
        "products": {"hessian_product": lambda x, v: hessian(x) @ v},
    }
    return {} if supply == "values" else {"gradient": problem.gradient, **second.get(supply, {})}


def fenced(problem, bounds):
    low, high = np.transpose(bounds)

    def fence(routine):
        def inside_only(x):
            assert ((low <= x) & (x <= high)).all(), f"called outside the box, at {x!r}"
            return routine(x)

        return inside_only

    return Smooth(*map(fence, (problem.function, problem.gradient, problem.hessian)))


def quadratic(matrix, centre=0.0, least=0.0):
    """least + (x − centre)ᵀ·matrix·(x − centre)/2."""
    matrix = matrix if scipy.sparse.issparse(matrix) else np.asarray(matrix, dtype=float)
    return Smooth(
        lambda x: least + (x - centre) @ (matrix @ (x - centre)) / 2,
        lambda x: matrix @ (x - centre),
        lambda x: matrix,
    )


def random_fit(size, shape, seed):
    """Linear least squares in a box of this shape: the problem, bounds, start and solution."""
    rng = np.random.default_rng([size, seed])
    matrix, target = rng.normal(size=(2 * size + 1, size)), rng.normal(size=2 * size + 1)
    best = np.linalg.lstsq(matrix, target, rcond=None)[0]
    low = best + rng.normal(size=size) - 0.5
    high, lot = low + rng.uniform(0.2, 2, size), rng.random(size)
    if shape == "open":
        low[lot < 0.3], high[lot > 0.5] = -np.inf, np.inf
    elif shape == "narrow":
        high = np.where(lot < 0.6, low + 10 ** rng.uniform(-13, -3, size), high)
    elif shape in ("some fixed", "all fixed"):
        high = np.where(lot < (0.4 if shape == "some fixed" else 1), low, high)
    elif shape == "corner":  # the slope at a chosen corner is made to point out of the box
        corner, slope = np.where(lot < 0.5, low, high), np.where(lot < 0.5, 1, -1) * (0.5 + lot)
        target = matrix @ (corner - np.linalg.solve(matrix.T @ matrix, slope))
    normal = matrix.T @ matrix
    problem = Smooth(
        lambda x: np.sum((matrix @ x - target) ** 2) / 2,
        lambda x: (matrix @ x - target) @ matrix,
        lambda x: normal,
    )
    # SciPy refuses fixed variables, and stops early on crossing a box in which f hardly changes.
    answer, free = low.copy(), high - low > 1e-9
    if free.any():
        rest = target - matrix[:, ~free] @ low[~free]
        limits = low[free], high[free]
        fit = scipy.optimize.lsq_linear(matrix[:, free], rest, limits, "bvls", tol=1e-15)
        answer[free] = fit.x
    answer = np.where(~free & (problem.gradient(answer) < 0), high, answer)
    start = np.clip(best + 2 * rng.normal(size=size), low, high)
    return problem, np.column_stack([low, high]), start, answer


def evaluator_within(problem, start, bounds, supply="values"):
    problem, box = fenced(problem, bounds), as_box(bounds, len(start))
    functions = Functions(problem.function, **supplied(problem, supply))
    return Evaluator(Calls(functions), as_point(start), box)
