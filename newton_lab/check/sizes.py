"""A start that stands in for zero gives its variable a size that f does not feel."""

import numpy as np

from newton_lab.check.rays import FURTHER, FarTest
from newton_lab.core.arrays import Vector, generic_direction
from newton_lab.models.measure import LONGEST_STEP, REAL_PART, Site

# A variable that leads an axis has this part of it.
LEADING = 0.3
# A step that f does not feel grows by this factor, up to so many times: ten orders of magnitude.
WIDENING, MOST_WIDENINGS = 25.0, 8


def felt_sizes(test: FarTest) -> Vector:
    """The sizes, with each that is too small to move f enlarged until it does, both ways."""
    site, model, sizes = test.site, test.model, test.site.sizes.copy()
    far = np.abs(model.axes[~test.in_reach]) / sizes
    # The model shows of most variables that f feels them alone.
    curvatures = np.linalg.pinv(model.axes / sizes) ** 2 @ model.bends
    is_plain = curvatures * LONGEST_STEP**2 > FURTHER**4 * test.rise
    asked = (far > LEADING * far.max(axis=1)[:, None]).any(axis=0) & ~is_plain
    mix = LONGEST_STEP * sizes * asked * generic_direction(sizes.size)
    changes = (site.changes(WIDENING**k * mix[None]) for k in range(MOST_WIDENINGS))
    if asked.sum() > 1 and not any(map(np.any, changes)):  # idle together, so each is
        return sizes
    for i in np.flatnonzero(asked).tolist():
        sizes[i] = _felt_size(site, i, test.rise) or sizes[i]
    return sizes


def _felt_size(site: Site, i: int, rise: float) -> float | None:
    """f must rise enough in the end, or be on its way there: a shallow wave does neither."""
    axis, room = np.eye(1, site.x.size, i), site.evaluator.box.clearance(site.x)[i]
    step, before, changes = LONGEST_STEP * site.sizes[i], 0.0, np.zeros(1)
    for _ in range(MOST_WIDENINGS):
        if step > room:
            return None
        before, changes = max(before, changes.max()), np.abs(site.changes(step * axis))
        if changes.max() > rise:
            break
        step *= WIDENING
    is_felt = changes.max() > min(rise, FURTHER * before)
    is_even = REAL_PART * changes.max() < changes.min()
    return FURTHER * float(step) if is_felt and is_even and site.sizes[i] < step <= room else None
