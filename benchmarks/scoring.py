"""The budgets of the tracks, and what "solved" means for CUTEst and for NIST."""

import contextlib
import functools
import math
import warnings

import numpy as np
import scipy.optimize

from benchmarks.nist import Fit
from newton_lab.lab.benchmarking.scoring import score


def score_on_track(solve, problem, track, start):
    size = start.size
    budgets = {"f": 500 * (size + 1), "fg": 2000, "fgh": 1000, "nist": 2000 * (size + 1)}
    routines = [problem.function]
    if "g" in track:
        routines += [problem.gradient, problem.hessian][: len(track) - 1]
    with warnings.catch_warnings(action="ignore"):
        return score(solve, routines, start, budgets[track], functools.partial(_is_solved, problem))


def is_best(problem, x):
    if isinstance(problem, Fit):
        return bool(np.allclose(x, problem.certified, rtol=1e-4, atol=0))
    return bool(-math.inf < problem.function(x) <= problem.best + _tolerance(problem))


def _tolerance(problem):
    return 1e-6 * max(1, abs(problem.best))


def _is_solved(problem, x):
    if is_best(problem, x):
        return True
    if isinstance(problem, Fit) or not math.isfinite(fun := problem.function(x)):
        return False
    tolerance = _tolerance(problem)
    # Where one rounding of x changes f by more than the tolerance, polishing proves nothing.
    can_polish = np.abs(problem.gradient(x)) @ np.spacing(np.abs(x)) <= tolerance
    can_polish = can_polish and np.isfinite(problem.hessian(x)).all()
    return bool(can_polish and not _can_get_below(problem, x, fun - tolerance))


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
