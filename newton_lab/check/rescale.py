"""Correct the scales of the variables where f contradicts them at the point x.

A variable's scale (its typical magnitude) limits the steps with which f is probed. It comes from
the start of the run, and may be wrong in two ways. A start of 1e8 gives a scale beside which a
minimiser at 3 seems to lie on the bound 0. A start of 1e-9 may have stood for zero, and gives a
scale so small that f looks constant. The rules that correct both are ours.

`STEP_RATIO` is the factor between successive step lengths at which f is compared.
"""

import attrs
import numpy as np

from newton_lab.check.tolerances import Tolerances
from newton_lab.check.validation import ModelValidation
from newton_lab.core.arrays import Vector, generic_direction
from newton_lab.evaluation.stencils import along_axes, values_after
from newton_lab.models.check_point import MAX_DIFFERENCE_STEP, MIN_COMPONENT, STEP_RATIO, CheckPoint

# A variable is examined if it has this fraction of the largest component of a flat direction.
LEADING_COMPONENT = 0.3
# A step that does not change f grows by these factors. It grows slowly at first, because a variable
# far out on an asymptote changes f again on its way back, and a user's f may fail far beyond that.
RESCALE_MULTIPLES = (1.0, 2.0, 4.0, 8.0, *(25.0**k for k in range(1, 8)))


def with_gaps_as_scales(tolerances: Tolerances) -> Tolerances:
    """Return the tolerances with smaller scales for variables that only seem to be on a bound.

    A variable counts as on a bound, and not `free`, if its gap from it is tiny beside its scale. If
    closing the gap changes f by an amount that matters (`clear_change`), the gap becomes the scale,
    which makes the variable free. A step of twice the gap is sure to end on the bound.
    """
    evaluator, x, fun = tolerances.evaluator, tolerances.x, tolerances.fun
    below, above = evaluator.box.gaps(x)
    gaps = np.where(tolerances.point.free, 0.0, np.where(above < below, above, -below))
    steps, least = 2 * gaps[None], tolerances.clear_change
    if not (gaps.any() and abs(values_after(evaluator, x, steps)[0] - fun) > least):
        return tolerances
    axes, x_scale = gaps.nonzero()[0], tolerances.x_scale.copy()
    rises = along_axes(evaluator, x, axes, 2 * gaps[axes]) - fun
    # Measuring f's noise costs evaluations, so only this second test allows for it.
    axes = axes[np.abs(rises) > tolerances.with_noise.clear_change]
    x_scale[axes] = np.abs(gaps[axes])
    return attrs.evolve(tolerances, x_scale=x_scale)


def enlarged_scales(validation: ModelValidation) -> Vector:
    """Return the scales of all variables, enlarged where f hardly changes over the present one.

    `validation` compares f with its quadratic model where the model has risen by `change`. An axis
    of the model is flat, or not testable, if no allowed step along it gives that rise. The
    variables with large components in such axes are examined.
    """
    point, model, x_scale = validation.point, validation.model, validation.point.x_scale.copy()
    flat = np.abs(model.axes[~validation.is_testable]) / x_scale
    # A variable that has a clear curvature by itself is flat only in combination with others.
    curvatures = np.linalg.pinv(model.axes / x_scale) ** 2 @ model.curvatures
    is_curved = curvatures * MAX_DIFFERENCE_STEP**2 > STEP_RATIO**4 * validation.change
    asked = (flat > LEADING_COMPONENT * flat.max(axis=1)[:, None]).any(axis=0) & ~is_curved
    joint = MAX_DIFFERENCE_STEP * x_scale * asked * generic_direction(x_scale.size)
    changes = (point.changes(multiple * joint[None]) for multiple in RESCALE_MULTIPLES)
    if asked.sum() > 1 and not any(map(np.any, changes)):  # f depends on none of them
        return x_scale
    for i in np.flatnonzero(asked).tolist():
        x_scale[i] = _scale_from_f(point, i, validation.change) or x_scale[i]
    return x_scale


def _scale_from_f(point: CheckPoint, i: int, change: float) -> float | None:
    """Return `STEP_RATIO` times a step over which variable i changes f both ways, or else None.

    The step must be longer than the present scale allows a difference to be. The change of f must
    reach `change`, or still grow by the factor `STEP_RATIO` at the last trial. A bounded
    oscillation does neither. Neither side's change may be negligible beside the other.
    """
    axis, room = np.eye(1, point.x.size, i), point.evaluator.box.clearance(point.x)[i]
    first, before, changes = MAX_DIFFERENCE_STEP * point.x_scale[i], 0.0, np.zeros(1)
    for multiple in RESCALE_MULTIPLES:
        if (step := multiple * first) > room:
            return None
        before, changes = max(before, changes.max()), np.abs(point.changes(step * axis))
        if changes.max() > change:
            break
    responds = changes.max() > min(change, STEP_RATIO * before)
    is_two_sided = MIN_COMPONENT * changes.max() < changes.min()
    return STEP_RATIO * float(step) if responds and is_two_sided and first < step else None
