"""Choose the coordinates in which the feasible set near x is a box.

A row is a constraint or a variable. If the gradients of n rows are independent, the implicit
function theorem makes their values coordinates near x. In these, the limits of the chosen rows are
plain bounds. So each chosen constraint takes the place of one variable, which is called basic, as
in the reduced gradient method.

Rows that are left out can only make the feasible set smaller. A minimiser in the box is therefore a
minimiser of the problem, however the rows were chosen.
"""

import enum
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from newton_lab.constraints.linearisation import ACTIVE_DISTANCE, Linearisation
from newton_lab.core.arrays import Mask, Vector

# A constraint depends on those before it if elimination leaves less of its normal than this.
MIN_SUPPLIED_PIVOT = 1e-7
# A normal from forward differences has larger errors, which must not pass for independence.
MIN_DIFFERENCE_PIVOT = 1e-5
# A basic variable needs room to move, so its pivot is weighed by its gap, which is its relative
# distance from a bound, up to this much.
AMPLE_BASIC_GAP = 0.1
# The pivot is also weighed by this if the variable's bound has a multiplier or was crossed.
KEPT_BOUND_WEIGHT = 1e-3


class Priority(enum.IntEnum):
    """The order in which rows are chosen."""

    EQUALITY = 0
    HAS_MULTIPLIER = 1
    WAS_CROSSED = 2
    ACTIVE = 3
    INACTIVE = 4


class Basis(NamedTuple):
    """The indices of the chosen constraints, and of the variable that each of them replaces."""

    constraints: NDArray[np.intp]
    variables: NDArray[np.intp]


def choose_basis(
    point: Linearisation, multipliers: Vector, crossed: Mask, barred: Sequence[int] = ()
) -> Basis:
    """Return independent constraints, by Gaussian elimination in the order of their priority.

    `crossed` marks rows to prefer among those without a multiplier, such as the ones that the test
    for a minimum violated under an earlier basis. The `barred` constraints are not chosen.
    """
    problem, count = point.problem, point.problem.count
    is_equality = problem.limits[0] == problem.limits[1]
    conditions = [is_equality, multipliers != 0, crossed, point.gaps < ACTIVE_DISTANCE]
    priorities = np.select(conditions, list(Priority)[:-1], Priority.INACTIVE)
    order = np.argsort(priorities[:count], kind="stable")
    order = order[(priorities[order] < Priority.INACTIVE) & ~np.isin(order, barred)]
    weights = np.clip(point.gaps[count:], ACTIVE_DISTANCE, AMPLE_BASIC_GAP)
    weights[priorities[count:] < Priority.ACTIVE] *= KEPT_BOUND_WEIGHT
    least = MIN_SUPPLIED_PIVOT if problem.is_supplied[1 + order].all() else MIN_DIFFERENCE_PIVOT
    normals, constraints, variables = point.normals[order], [], []
    for k, row in enumerate(order):
        pivots = np.abs(normals[k]) * (priorities[count:] >= priorities[row])
        column = int(np.argmax(pivots * (pivots > least) * weights))
        if pivots[column] > least:
            normals[k + 1 :] -= np.outer(normals[k + 1 :, column], normals[k] / normals[k, column])
            constraints.append(row)
            variables.append(column)
    return Basis(np.array(constraints, dtype=np.intp), np.array(variables, dtype=np.intp))


def multipliers_at(point: Linearisation, estimates: Vector) -> Vector:
    """Return the constraints' multipliers at a minimiser, given estimates for all rows.

    They make the gradient of the Lagrangian vanish in the basic variables. A redundant constraint
    gets 0, and so does one whose multiplier has the wrong sign by an error of rounding.
    """
    count = point.problem.count
    is_active = point.gaps < ACTIVE_DISTANCE
    constraints, variables = choose_basis(point, estimates * is_active, crossed=is_active)
    scaled = np.zeros(count)
    normals = point.normals[constraints][:, variables]
    scaled[constraints] = np.linalg.solve(normals.T, point.gradient[variables])
    below, above = np.abs(point.room(point.values)[:, :count]) < ACTIVE_DISTANCE
    return np.where(np.where(scaled > 0, below, above), scaled / point.units[:count], 0.0)
