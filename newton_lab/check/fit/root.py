"""Test whether the residuals r vanish at x, which makes x a minimiser of f = r·r.

f is never negative, so a root needs no test of curvature. With J for the Jacobian and p for the
Gauss–Newton step, which is already negligible, x is accepted when

1. the linear model r + J·p vanishes in every residual,
2. rounding in r cannot move the root far, as it can where r only tends to zero at infinity, and
3. r really falls as the model says, over p or over the step that led to x.

These tests are this library's own. `eps` is the relative accuracy in x that the user asked for, and
`EPSILON` is the machine epsilon. A variable's scale is its typical magnitude, which is usually |x|.
"""

import math
from typing import NamedTuple

import numpy as np

from newton_lab.check import messages
from newton_lab.check.profile import DIVERGING_GROWTH
from newton_lab.check.tolerances import MIN_X_TOLERANCE
from newton_lab.core.arrays import EPSILON, Vector, every, largest, norm
from newton_lab.core.status import Verdict
from newton_lab.evaluation.linearisation import Linearisation, column_norms
from newton_lab.evaluation.residuals import ResidualEvaluator
from newton_lab.models.gauss_newton import GaussNewtonModel

# A step to a simple root leaves less than this fraction of the residuals.
LEFT_AT_SIMPLE_ROOT = 1e-2
# A step to a root of multiplicity m leaves (1 − 1/m)ᵐ of the residuals, which is less than this.
LEFT_AT_MULTIPLE_ROOT = 1 / math.e
# A quantity is zero below this fraction of what the variables' scales contribute to it.
RELATIVE_ZERO = 1e3 * EPSILON
# The last step to a root is not taken if it is below this fraction of eps.
NEEDLESS_ROOT_STEP = 3e-3


class Root(NamedTuple):
    """A point x that was accepted as a root. `verdict` holds the status and message for the user.

    `last` is x + p if that step is worth taking, and otherwise None. `is_simple` says that r fell
    so fast, over p or the step before, that the root must be simple and J must be right.
    """

    verdict: Verdict
    last: Vector | None = None
    is_simple: bool = True


def find_root(
    evaluator: ResidualEvaluator, model: GaussNewtonModel, eps: float, previous_fun: float
) -> Root | None:
    """Return x as a `Root` if the module's three tests hold, or else None.

    x is the model's point, and `previous_fun` is f one step earlier.
    """
    here, step = model.here, model.full_step
    magnitudes, x_scale = np.abs(here.jacobian), evaluator.x_scale(here.x)
    zero = RELATIVE_ZERO * magnitudes.dot(x_scale)
    predicted = np.abs(here.residuals + here.jacobian.dot(step))
    if not every(predicted <= LEFT_AT_SIMPLE_ROOT * magnitudes.dot(np.abs(step)) + zero):
        return None
    if not _is_located(evaluator, here):
        return None
    distance = largest(step / x_scale)
    verdict = messages.minimum(distance, here.fun)
    if distance <= NEEDLESS_ROOT_STEP * eps and here.fun < LEFT_AT_SIMPLE_ROOT**2 * previous_fun:
        return Root(verdict)
    r_last = evaluator.residuals(last := evaluator.box.move(here.x, step))
    length = norm(here.residuals)
    if not (norm(r_last) < LEFT_AT_MULTIPLE_ROOT * length or every(np.abs(r_last) <= zero)):
        return None
    is_simple = norm(r_last) < LEFT_AT_SIMPLE_ROOT * length
    if (reduction := here.fun - evaluator.value(last)) > 0:
        return Root(messages.minimum_reached(verdict, reduction), last, is_simple)
    return Root(verdict, None, is_simple)


def _is_located(evaluator: ResidualEvaluator, here: Linearisation) -> bool:
    """Return whether rounding in r leaves the position of the root certain, which is test 2.

    The answer is also False if a variable that is not fixed has a zero column, if J is rank
    deficient and x has moved far from the start, or if f was zero at the start.
    """
    free, x_scale = evaluator.box.widths(here.x) > 0, evaluator.x_scale(here.x)
    svd = here.svd  # the column of a fixed variable is zero
    # A residual's rounding is relative to the size of the terms that make it up, `term_sizes`.
    # An exact zero may be the rounding of constant terms, whose size only the start shows.
    terms = here.term_sizes + (here.residuals == 0) * math.sqrt(evaluator.start_fun)
    # left·axes is the transposed pseudo-inverse of J, which carries errors of r over to x.
    uncertainty = column_norms((svd.left * (EPSILON * terms)[:, None]) @ svd.axes)
    is_far = largest((here.x - evaluator.start) / evaluator.start_scale) > DIVERGING_GROWTH
    if not here.norms[free].all() or (is_far and svd.values.size < free.sum()):
        return False
    return evaluator.start_fun > 0 and every(uncertainty <= MIN_X_TOLERANCE * x_scale)
