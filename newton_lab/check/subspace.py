"""For many variables: the few directions in which x is most likely to be no minimum."""

import math

import numpy as np

from newton_lab.check.finding import Guide
from newton_lab.core.arrays import Array, Vector, generic_direction
from newton_lab.evaluation.differences import gradient_at
from newton_lab.models.krylov import Operator, conjugate_gradients
from newton_lab.models.measure import Site, Source

# Up to these sizes a whole Hessian costs about as much as the solves below: from values, from
# gradients or their products, and from a supplied matrix, where the cost is our own time.
WHOLE_BY_VALUES, WHOLE_BY_GRADIENTS, WHOLE_BY_MATRIX = 60, 40, 300
# Each solve may take this part of the run's gradients, but at least so many products.
SHARE, LEAST_PRODUCTS = 0.04, 5
# Products with a supplied matrix call nothing of the user's.
FREE_PRODUCTS = 300
# The Newton step is wanted to this accuracy.
NEWTON_TOLERANCE = 0.03
# A direction within this angle of the others adds nothing to them.
INDEPENDENT = 1e-6


def is_whole(site: Site) -> bool:
    """Whether the check can afford an axis for each variable."""
    evaluator = site.evaluator
    if evaluator.has_hessian and site.source is Source.HESSIAN:
        return site.x.size <= WHOLE_BY_MATRIX
    return site.x.size <= (WHOLE_BY_GRADIENTS if evaluator.has_gradient else WHOLE_BY_VALUES)


def suspect_axes(site: Site, guide: Guide, with_search: bool) -> Array:
    """Newton's direction; then the softest that a search finds, and the way that x has drifted."""
    evaluator, x, sizes = site.evaluator, site.x, site.sizes
    inverse = guide.inverse or (lambda v: (site.first_span * sizes) ** 2 * v)
    times, most = _products(site, inverse)
    gradient = gradient_at(evaluator, x)
    newton = conjugate_gradients(times, -gradient, NEWTON_TOLERANCE, most, inverse)
    found = [newton.falling, newton.x]
    # The gradient has no part along a direction that symmetry hides; a generic vector has 1/√n.
    # Conjugate gradients cannot shrink that part of the residual without meeting its curvature.
    if newton.falling is None:
        generic = generic_direction(x.size) / (sizes if guide.units is None else guide.units)
        search = conjugate_gradients(times, generic, 0.3 / math.sqrt(x.size), most, inverse)
        found += [search.x if search.falling is None else search.falling, guide.drift]
    return _independent(
        [v for v in found if v is not None and 0 < site.lengths(v) < math.inf], site
    )


def _products(site: Site, inverse: Operator) -> tuple[Operator, int]:
    """v ↦ H·v, and how many of them a solve may take."""
    evaluator, x = site.evaluator, site.x
    values, gradients, _ = evaluator.counts
    spent = gradients if evaluator.has_gradient else values // (2 * x.size)
    most = max(LEAST_PRODUCTS, int(SHARE * spent))
    if site.source is Source.HESSIAN:
        return evaluator.curvature(x), FREE_PRODUCTS if evaluator.has_hessian else most
    gradient = gradient_at(evaluator, x)
    length = max(
        1e-6 if evaluator.has_gradient else 1e-4,
        math.sqrt(site.noise / max(site.rise, 1e-300)) * 1e-3,
    )

    def times(v: Vector) -> Vector:
        multiple = length / float(site.lengths(v))
        point = evaluator.box.move(x, multiple * v)
        there = (
            evaluator.gradient(point, True)
            if evaluator.has_gradient
            else gradient_at(evaluator, point)
        )
        return (there - gradient) / multiple

    return times, most


def _independent(vectors: list[Vector], site: Site) -> Array:
    """Orthonormal in the variables divided by their sizes, as far as they span anything."""
    axes: list[Vector] = []
    for vector in vectors or [generic_direction(site.x.size) * site.sizes]:
        unit = vector / site.sizes / site.lengths(vector)
        rest = unit - sum((axis * axis.dot(unit) for axis in axes), np.zeros(1))
        if (length := np.linalg.norm(rest)) > INDEPENDENT * np.linalg.norm(unit):
            axes.append(rest / length)
    found = np.array(axes) * site.sizes
    return found * (site.first_span * 0.1 / site.lengths(found))[:, None]
