"""The minimum from which a picture of convergence measures the errors of a run.

The run's own last point will not do. Its error would be zero by construction, and the errors
before it would bend down towards that zero, so that linear convergence looked faster than it is.
"""

import numpy as np

from newton_lab.constraints.constraint import Constraint
from newton_lab.core.arrays import Function, Vector, norm
from newton_lab.evaluation.box import Bounds
from newton_lab.lab.formula.formula import Formula
from newton_lab.lab.studies.limits import limits_of
from newton_lab.problems.problem import Problem
from newton_lab.solver.minimize import build_method

# The accuracy asked of a computed minimum: far beyond that of any run in an exercise.
REFERENCE_EPS = 1e-12
# The search for that minimum gives up after this many iterations.
REFERENCE_MAX_ITERATIONS = 500
# Two estimates are of the same minimum if they agree to this part of max(1, ‖x‖).
SAME_MINIMUM_TOLERANCE = 1e-3
# Newton's method needs this many steps for ten more digits of a quartic minimum.
POLISH_MAX_STEPS = 60
# Above this many variables the Hessian costs too much for a picture.
POLISH_MAX_VARIABLES = 100


def minimum_near(
    function: Function | None,
    x: Vector,
    bounds: Bounds | None,
    constraints: tuple[Constraint, ...] = (),
) -> Vector | None:
    """Return the local minimiser that a descent from x reaches, or None if it is not known.

    It is known for a formula and for a `Problem`, which have exact derivatives. Any other function
    may be costly, and is not called.
    """
    if not isinstance(function, Formula | Problem):
        return None
    options = {"eps": REFERENCE_EPS, "max_iterations": REFERENCE_MAX_ITERATIONS, "bounds": bounds}
    low, high = limits_of(bounds, x.size).T
    start = np.clip(x, low, high)
    found = build_method(
        None, function, start, gradient=function.gradient, constraints=constraints, **options
    ).run()
    if constraints:
        return found.x if found.success else None
    for listed in function.minima if isinstance(function, Problem) else ():
        is_allowed = listed.shape == x.shape and np.all((low <= listed) & (listed <= high))
        if is_allowed and _is_close(found.x, listed):
            return listed
    return _polished(function, found.x, low, high) if found.success else None


def _polished(function: Formula | Problem, x: Vector, low: Vector, high: Vector) -> Vector:
    """Return x after Newton steps on ∇f = 0 in the free variables, taken while ‖∇f‖ falls.

    A descent compares values of f, and rounding hides the last half of x's digits from those.
    """
    free = (low < x) & (x < high)
    if x.size > POLISH_MAX_VARIABLES or not free.any():
        return x
    with np.errstate(all="ignore"):
        gradient = function.gradient(x)[free]
        for _ in range(POLISH_MAX_STEPS):
            hessian, trial = np.asarray(function.hessian(x))[np.ix_(free, free)], x.copy()
            if not (np.isfinite(hessian).all() and np.isfinite(gradient).all()):
                break
            trial[free] -= np.linalg.lstsq(hessian, gradient, rcond=None)[0]
            if not (_is_close(trial, x) and np.all((low <= trial) & (trial <= high))):
                break
            if not norm(next_gradient := function.gradient(trial)[free]) < norm(gradient):
                break
            x, gradient = trial, next_gradient
    return x


def _is_close(x: Vector, other: Vector) -> bool:
    return norm(x - other) <= SAME_MINIMUM_TOLERANCE * max(1, norm(other))
