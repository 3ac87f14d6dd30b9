"""The minimum from which a picture of convergence measures the errors of a run.

The run's own last point will not do. Its error would be zero by construction, and the errors
before it would bend down towards that zero, so that linear convergence looked faster than it is.
"""

import numpy as np

from newton_lab.core.arrays import Function, Vector, norm
from newton_lab.evaluation.box import Bounds
from newton_lab.lab.formula.formula import Formula
from newton_lab.lab.studies.limits import limits_of
from newton_lab.problems.problem import Problem
from newton_lab.solver.minimize import build_method

# The accuracy asked of a computed minimum: far beyond that of any run in an exercise.
REFERENCE_EPS = 1e-13
# The search for that minimum gives up after this many iterations.
REFERENCE_MAX_ITERATIONS = 500
# A computed minimum is a problem's listed one if they agree to this part of max(1, ‖x‖).
LISTED_MINIMUM_TOLERANCE = 1e-3


def minimum_near(function: Function | None, x: Vector, bounds: Bounds | None) -> Vector | None:
    """Return the local minimiser that a descent from x reaches, or None if it is not known.

    It is known for a formula and for a `Problem`, which have exact gradients. Any other function
    may be costly, and is not called.
    """
    if not isinstance(function, Formula | Problem):
        return None
    options = {"eps": REFERENCE_EPS, "max_iterations": REFERENCE_MAX_ITERATIONS, "bounds": bounds}
    low, high = limits_of(bounds, x.size).T
    start = np.clip(x, low, high)
    found = build_method(None, function, start, gradient=function.gradient, **options).run()
    for listed in function.minima if isinstance(function, Problem) else ():
        is_allowed = listed.shape == x.shape and np.all((low <= listed) & (listed <= high))
        if is_allowed and norm(listed - found.x) <= LISTED_MINIMUM_TOLERANCE * max(1, norm(listed)):
            return listed
    return found.x if found.success else None
