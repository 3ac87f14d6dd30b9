"""Enlarge the scale of a variable over which f hardly changes.

A variable's scale (its typical magnitude) limits the steps with which f is probed. A start such as
1e-9 may have stood for zero, and then gives a scale so small that f looks constant. Such a variable
is moved by ever longer steps until f responds on both sides. This rule is ours.
"""

import numpy as np

from newton_lab.check.validation import ModelValidation
from newton_lab.core.arrays import Vector, generic_direction
from newton_lab.models.check_point import MAX_DIFFERENCE_STEP, MIN_COMPONENT, STEP_RATIO, CheckPoint

# A variable is examined if it has this fraction of the largest component of a flat axis.
LEADING_COMPONENT = 0.3
# A step that does not change f grows by this factor.
RESCALE_GROWTH = 25.0
# It is tried at this many lengths, which span ten orders of magnitude.
MAX_RESCALE_TRIALS = 8


def enlarged_scales(validation: ModelValidation) -> Vector:
    """Return the scales of all variables, enlarged for those in the model's too flat axes."""
    point, model, x_scale = validation.point, validation.model, validation.point.x_scale.copy()
    flat = np.abs(model.axes[~validation.is_testable]) / x_scale
    # A variable that has a clear curvature by itself is flat only in combination with others.
    curvatures = np.linalg.pinv(model.axes / x_scale) ** 2 @ model.curvatures
    is_curved = curvatures * MAX_DIFFERENCE_STEP**2 > STEP_RATIO**4 * validation.change
    asked = (flat > LEADING_COMPONENT * flat.max(axis=1)[:, None]).any(axis=0) & ~is_curved
    joint = MAX_DIFFERENCE_STEP * x_scale * asked * generic_direction(x_scale.size)
    changes = (point.changes(RESCALE_GROWTH**k * joint[None]) for k in range(MAX_RESCALE_TRIALS))
    if asked.sum() > 1 and not any(map(np.any, changes)):  # f depends on none of them
        return x_scale
    for i in np.flatnonzero(asked).tolist():
        x_scale[i] = _scale_from_f(point, i, validation.change) or x_scale[i]
    return x_scale


def _scale_from_f(point: CheckPoint, i: int, change: float) -> float | None:
    """Return a scale over which variable i changes f both ways, or None if there is no larger one.

    f must reach `change`, or still be growing fast at the last trial. A shallow wave does neither.
    """
    axis, room = np.eye(1, point.x.size, i), point.evaluator.box.clearance(point.x)[i]
    step, before, changes = MAX_DIFFERENCE_STEP * point.x_scale[i], 0.0, np.zeros(1)
    for _ in range(MAX_RESCALE_TRIALS):
        if step > room:
            return None
        before, changes = max(before, changes.max()), np.abs(point.changes(step * axis))
        if changes.max() > change:
            break
        step *= RESCALE_GROWTH
    responds = changes.max() > min(change, STEP_RATIO * before)
    is_two_sided = MIN_COMPONENT * changes.max() < changes.min()
    is_larger = point.x_scale[i] < step <= room
    return STEP_RATIO * float(step) if responds and is_two_sided and is_larger else None
