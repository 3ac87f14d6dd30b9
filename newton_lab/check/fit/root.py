"""Test whether the residuals r vanish at x, which makes x a minimiser of f = r·r.

f is never negative, so a root needs no test of curvature. With J for the Jacobian and p for the
Gauss–Newton step, which is already negligible, x is accepted when

1. the linear model r + J·p vanishes in every residual,
2. rounding in r cannot move the root far, as it can where r only tends to zero at infinity, and
3. r really falls as the model says, over p or over the step that led to x.

These tests are ours.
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
# At a root of multiplicity m it leaves (1 − 1/m)ᵐ, which is always less than this.
LEFT_AT_MULTIPLE_ROOT = 1 / math.e
# A quantity is zero below this fraction of what the variables' scales contribute to it.
RELATIVE_ZERO = 1e3 * EPSILON
# The last step to a root is not taken if it is below this fraction of eps.
NEEDLESS_ROOT_STEP = 3e-3


class Root(NamedTuple):
    """The verdict on a root, and the `last` point if the step to it is worth taking.

    Convergence to a root that `is_simple` is so fast that it also proves J right.
    """

    verdict: Verdict
    last: Vector | None = None
    is_simple: bool = True


def find_root(
    evaluator: ResidualEvaluator, model: GaussNewtonModel, eps: float, previous_fun: float
) -> Root | None:
    """Return the root if the three tests hold, or else None. `previous_fun` is f a step earlier."""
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
    left = evaluator.residuals(last := evaluator.box.move(here.x, step))
    length = norm(here.residuals)
    if not (norm(left) < LEFT_AT_MULTIPLE_ROOT * length or every(np.abs(left) <= zero)):
        return None
    is_simple = norm(left) < LEFT_AT_SIMPLE_ROOT * length
    if (reduction := here.fun - evaluator.value(last)) > 0:
        return Root(messages.minimum_reached(verdict, reduction), last, is_simple)
    return Root(verdict, None, is_simple)


def _is_located(evaluator: ResidualEvaluator, here: Linearisation) -> bool:
    """Return whether r depends on every variable clearly enough that its rounding cannot move x."""
    free, x_scale = evaluator.box.widths(here.x) > 0, evaluator.x_scale(here.x)
    svd = here.svd  # the column of a fixed variable is zero
    # An exact zero may be the rounding of constant terms, whose size only the start shows.
    terms = here.term_sizes + (here.residuals == 0) * math.sqrt(evaluator.start_fun)
    uncertainty = column_norms((svd.left * (EPSILON * terms)[:, None]) @ svd.axes)
    is_far = largest((here.x - evaluator.start) / evaluator.start_scale) > DIVERGING_GROWTH
    if not here.norms[free].all() or (is_far and svd.values.size < free.sum()):
        return False
    return evaluator.start_fun > 0 and every(uncertainty <= MIN_X_TOLERANCE * x_scale)
