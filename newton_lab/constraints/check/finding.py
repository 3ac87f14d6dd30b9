"""What the check has found at a point under constraints."""

from typing import NamedTuple

from newton_lab.core.arrays import Array, Vector
from newton_lab.core.status import Verdict


class Finding(NamedTuple):
    """The verdict on the point `x`, which is the tested point or a Newton step away from it.

    `better` is a feasible point from which a run can continue: it is lower than x, or x is
    infeasible. `axes` has a column for each direction in which the curvature of f along the
    constraints was measured, scaled so that this curvature is 1. `is_strict` marks a minimum with a
    positive definite reduced Hessian and no multiplier near zero. Such a verdict does not depend
    on the scales that were assumed for the variables.
    """

    verdict: Verdict
    x: Vector
    better: Vector | None = None
    axes: Array | None = None
    is_strict: bool = False
