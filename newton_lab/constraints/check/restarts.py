"""Judge a point by fresh descents from its neighbours, where derivatives cannot decide.

That is so in two cases. An infeasible point at which the violation is stationary may be a saddle or
a maximum of the violation, as the centre of a sphere is. And where the gradients of the active
constraints are dependent, the active constraints cannot serve as coordinates for the usual test
(basis.py). Both rules are ours.
"""

from collections.abc import Iterator

import numpy as np

from newton_lab.check.tolerances import MIN_X_TOLERANCE
from newton_lab.constraints.check import messages
from newton_lab.constraints.check.finding import Finding
from newton_lab.constraints.sqp.descent import NEARLY_FEASIBLE, Descent
from newton_lab.core.arrays import Vector, generic_direction, largest

# The search for a feasible point restarts at these relative distances.
FEASIBILITY_RESTARTS = (0.1, 0.3, 1.0)
# A degenerate point is approached again from this relative distance, both ways along each line.
DEGENERATE_RESTART_DISTANCE = 0.03
# There are this many such lines.
DEGENERATE_RESTART_LINES = 3
# A restart refutes x if it ends lower by this fraction of f's change over the restart's distance.
RESTART_REDUCTION = 1e-6
# A constraint takes part in a conflict if it has this fraction of the largest weighted violation.
MIN_CONFLICT_SHARE = 1e-3


def examine_infeasible(descent: Descent) -> Finding:
    """Return a failure, with a feasible point to continue from if one is found.

    Otherwise it names the conflicting constraints, or just the unmet ones if a restart came near
    them and their linearisation was consistent there.
    """
    point, problem = descent.point, descent.problem
    named = problem.constraints.named
    unmet = messages.not_yet_feasible(named(~point.are_met(point.values)))
    if problem.best.violation == 0:
        return Finding(unmet, point.x, problem.best.x)
    ends = []
    for k, distance in enumerate((0.0, *FEASIBILITY_RESTARTS)):
        step = distance * generic_direction(point.x.size, k)
        for restart in _restarted(descent, step, distance or 1.0):
            if any(restart.point.is_feasible for _ in restart.steps()):
                return Finding(unmet, point.x, restart.point.x)
            ends.append(restart)
    nearest = min(ends, key=lambda end: largest(problem.violations(end.point.values)))
    end = nearest.point
    if end.infeasibility <= NEARLY_FEASIBLE and not nearest.is_relaxed:  # noise may be the cause
        return Finding(unmet, point.x)
    in_conflict = ~end.are_met(end.values) & (
        np.minimum(end.distances, 1) >= MIN_CONFLICT_SHARE * min(end.infeasibility, 1)
    )
    involves_bounds = bool((problem.box.clearance(end.x) == 0).any())
    return Finding(messages.infeasible(named(in_conflict), involves_bounds), point.x)


def examine_degenerate(descent: Descent, x: Vector) -> Finding:
    """Return a success if most restarts come back to the feasible x, and else a failure.

    The failure holds a better point if a restart got lower, even allowing for its violations.
    """
    point, problem, distance = descent.point, descent.problem, DEGENERATE_RESTART_DISTANCE
    fun, returns = float(problem.values(x)[0]), 0
    for k in range(2 * DEGENERATE_RESTART_LINES):
        step = (-1) ** k * distance * generic_direction(x.size, k // 2)
        for restart in _restarted(descent, step, distance):
            tolerance = RESTART_REDUCTION * abs(restart.point.fun - fun)
            for _ in restart.steps():
                if restart.point.is_feasible and restart.fun_if_feasible < fun - tolerance:
                    return Finding(
                        messages.lower_feasible_point(fun - restart.point.fun), x, restart.point.x
                    )
                if largest((restart.point.x - x) / point.x_scale) < MIN_X_TOLERANCE:
                    break
            returns += largest((restart.point.x - x) / point.x_scale) < distance / 10
    if returns > DEGENERATE_RESTART_LINES:
        return Finding(messages.degenerate_minimum(), x)
    return Finding(messages.degenerate_and_unconfirmed(), x)


def _restarted(descent: Descent, step: Vector, radius: float) -> Iterator[Descent]:
    """Yield a new descent from a neighbour of the point, unless a function is undefined there."""
    point, box = descent.point, descent.problem.box
    x = box.move(point.x, box.inward(point.x, step * point.x_scale))
    if np.isfinite(descent.problem.values(x)).all():
        yield descent.restarted(x, radius)
