"""Running one solver on one problem, and judging the outcome without believing the solver."""

import contextlib
import math
import warnings
from typing import NamedTuple

import numpy as np
import scipy.optimize

from benchmarks.nist import Fit
from benchmarks.solvers import BudgetSpent


class Score(NamedTuple):
    """`cost` is the most distinct points given to f, the gradient or the Hessian."""

    is_solved: bool
    is_best: bool
    claims_success: bool
    has_raised: bool
    cost: int
    size: int


class _Meter:
    def __init__(self, budget):
        self.budget, self.points, self.calls = budget, {}, 0
        self.best_fun, self.best_x = math.inf, None

    @property
    def cost(self):
        return min(self.budget, max(map(len, self.points.values())))

    def around(self, function, is_objective=False):
        points = self.points[function] = set()

        def metered(x):
            x = np.array(x, dtype=float)
            points.add(x.tobytes())
            self.calls += 1
            if len(points) > self.budget or self.calls > 10 * self.budget:
                raise BudgetSpent
            answer = function(x)
            if is_objective and answer < self.best_fun:
                self.best_fun, self.best_x = answer, x
            return answer

        return metered


def score(solve, problem, track, start):
    size = start.size
    budgets = {"f": 500 * (size + 1), "fg": 2000, "fgh": 1000, "nist": 2000 * (size + 1)}
    meter, has_raised = _Meter(budgets[track]), False
    f = meter.around(problem.function, is_objective=True)
    gradient = meter.around(problem.gradient) if "g" in track else None
    hessian = meter.around(problem.hessian) if "h" in track else None
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        try:
            x, success = solve(f, start.copy(), gradient, hessian, meter.budget)
        except BudgetSpent:
            x, success = meter.best_x, False
        except Exception:
            x, success, has_raised = None, False, True
        is_solved, is_best = (False, False) if x is None else _judge(problem, np.asarray(x))
    return Score(is_solved, is_best, bool(success), has_raised, meter.cost, size)


def _judge(problem, x):
    if isinstance(problem, Fit):
        return (bool(np.allclose(x, problem.certified, rtol=1e-4, atol=0)),) * 2
    fun, tolerance = problem.function(x), 1e-6 * max(1, abs(problem.best))
    if not math.isfinite(fun):
        return False, False
    if fun <= problem.best + tolerance:
        return True, True
    # Where one rounding of x changes f by more than the tolerance, polishing proves nothing.
    can_polish = np.abs(problem.gradient(x)) @ np.spacing(np.abs(x)) <= tolerance
    can_polish = can_polish and np.isfinite(problem.hessian(x)).all()
    return bool(can_polish and not _can_get_below(problem, x, fun - tolerance)), False


def _can_get_below(problem, x, level):
    """Whether Newton's method with exact derivatives does, in any of three scalings."""

    class Below(Exception):
        pass

    def polish(units):
        def f(z):
            if (value := problem.function(x + units * z)) < level:
                raise Below
            return value if math.isfinite(value) else math.inf

        scipy.optimize.minimize(
            f,
            np.zeros(x.size),
            method="trust-exact",
            jac=lambda z: units * problem.gradient(x + units * z),
            hess=lambda z: units[:, None] * problem.hessian(x + units * z) * units,
            options={"gtol": 0, "maxiter": 200, "initial_trust_radius": 0.01},
        )

    bends = np.abs(problem.hessian(x).diagonal())
    try:
        for units in (
            np.ones(x.size),
            np.where(bends > 0, bends, 1) ** -0.5,
            np.where(x, np.abs(x), 1),
        ):
            with contextlib.suppress(ValueError, ArithmeticError, UnboundLocalError):
                polish(units)
    except Below:
        return True
    return False
