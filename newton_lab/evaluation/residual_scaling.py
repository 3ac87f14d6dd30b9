"""Measure the scales of a fit's variables from the residuals r and their Jacobian J.

A variable's scale is the length to which its tolerances and difference steps are relative. It is
usually |x|, which fails in two cases. The rules for them are this library's own.

- Near zero |x| is too small, and the typical magnitude that the start suggests takes its place.
  The caller limits that to the variable's natural scale at the current x, so an answer that is far
  smaller than the start gets a small scale.
- A variable with a far origin, such as a date, has an |x| that is too large. Its scale is the
  distance ‖r′‖/‖r″‖ over which its column of J changes by its own norm.

`term_sizes` is |J|·|x| + |r|, the size of the terms that make up r. A variable's natural scale is
the change of it that would move r by that much. A `JacobianStencil` takes differences of r at x,
with exactly the given steps if `may_widen` is False.
"""

import itertools
import math

import numpy as np

from newton_lab.core.arrays import Mask, Vector, generic_direction, norm
from newton_lab.evaluation.jacobians import JacobianStencil
from newton_lab.evaluation.linearisation import Linearisation, column_norms
from newton_lab.evaluation.scaling import SMALL_START_EFFECT, STRIDE, typical_magnitudes

# An origin is far away if a column of J changes by its own norm within this fraction of |x|.
FAR_FIT_ORIGIN = 1e-2
# A far origin is looked for with these steps, as fractions of |x|. The last is close to the
# rounding of x.
ORIGIN_TEST_STEPS = 1e-6 / STRIDE ** np.arange(0, 16, 2)


def typical_at_start(here: Linearisation) -> Vector:
    """Return each variable's typical magnitude, judged from r and J at the start.

    It is |x| for a small variable that clearly affects r, and otherwise 1. For a variable that
    starts at zero it is at least a small fraction of the natural scale.
    """
    x, length = here.x, norm(here.term_sizes)
    typical = typical_magnitudes(x, length, lambda step: float(here.norms.dot(np.abs(step))))
    starts_at_0 = (x == 0) & (here.norms > 0)
    return np.asarray(np.fmax(typical, SMALL_START_EFFECT * here.natural_scales() * starts_at_0))


def far_origin_scales(here: Linearisation, stencil: JacobianStencil, asked: Mask) -> Vector | None:
    """Return the scale of each variable that has a far origin, with NaN for the others.

    Only the variables in the mask `asked` are tested, and None is returned if none of them has one.
    A variable is suspected if its effect, |x| times the norm of its column, is far above ‖r‖ or the
    median effect. One evaluation usually ends all suspicion, by showing that r is linear.
    """
    x, magnitudes = here.x, np.abs(here.x) * asked
    effects = here.norms * magnitudes
    usual = min(np.sort(effects)[(x.size - 1) // 2] or math.inf, math.sqrt(here.fun))
    if not (is_suspect := FAR_FIT_ORIGIN * effects > usual).any():
        return None
    step = ORIGIN_TEST_STEPS[0] * generic_direction(x.size) * magnitudes * is_suspect
    there = stencil.box.move(x, stencil.box.inward(x, step))
    linear = here.jacobian.dot(there - x)
    misfit = stencil.evaluate(there[None])[0] - here.residuals - linear
    if FAR_FIT_ORIGIN * norm(misfit) <= ORIGIN_TEST_STEPS[0] * norm(linear):
        return None
    scales = _linear_ranges(stencil, is_suspect)
    is_far = scales < FAR_FIT_ORIGIN * magnitudes
    return np.where(is_far, scales, math.nan) if is_far.any() else None


def _linear_ranges(stencil: JacobianStencil, wanted: Mask) -> Vector:
    """Return the length L = ‖r′‖/‖r″‖ along each variable, or infinity where none is measured.

    A forward difference with the step h has the relative error h/(2L). The steps shrink until this
    error is small for all `wanted` variables. It counts only if it goes on shrinking with h, since
    an error from noise would grow.
    """
    x = stencil.x
    steps = np.outer(ORIGIN_TEST_STEPS, np.abs(x) + (x == 0))
    jacobians = (stencil.jacobian(h, is_central=False, may_widen=False) for h in steps)
    errors = (column_norms(a - b) / column_norms(b) for a, b in itertools.pairwise(jacobians))
    lengths = np.full(x.size, math.inf)
    for h, (error, following) in zip(steps, itertools.pairwise(errors), strict=False):
        is_small = error < 1 / STRIDE
        lengths = np.where(is_small & (following < error / STRIDE), h / (2 * error), lengths)
        if is_small[wanted].all():
            break
    return lengths
