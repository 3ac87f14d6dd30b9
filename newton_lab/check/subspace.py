"""For many variables: the few directions in which x is most likely to be no minimum."""

import functools
import math

import numpy as np

from newton_lab.check.finding import Guide
from newton_lab.core.arrays import Array, Mask, Vector, generic_direction, largest, norm
from newton_lab.evaluation.differences import gradient_at
from newton_lab.models.krylov import Operator, conjugate_gradients
from newton_lab.models.measure import FIRST_STEP, Site, Source
from newton_lab.models.newton import MOST_DIAGONALISED, MOST_PRODUCTS

# Up to these sizes a whole Hessian costs about as much as the solves below: from values, and from
# gradients or products.
WHOLE_BY_VALUES, WHOLE_BY_GRADIENTS = 60, 40
# Each solve may take this part of the run's gradients, but at least so many products.
SHARE, LEAST_PRODUCTS = 0.04, 5
# Checks add to those gradients, so that part needs a limit: this many for each variable.
MOST_PER_VARIABLE = 2
# The Newton step is wanted to this accuracy. The search goes on to this part of 1/√n.
NEWTON_TOLERANCE, SEARCH_TOLERANCE = 0.03, 0.3
# However short the run, the search may take the products that this condition number calls for.
SEARCHED_CONDITION = 10.0
# A product takes a step of this part of x's size: with a gradient, and with its differences.
WITH_GRADIENT, WITHOUT_GRADIENT = 1e-6, 1e-4
# A direction within this angle of the others adds nothing to them.
INDEPENDENT = 1e-6
# Where many variables move at once, each is first moved by this part of what one alone would be.
MANY = 0.1


def is_whole(site: Site, guide: Guide) -> bool:
    """Whether the check can afford an axis for each free variable."""
    most = WHOLE_BY_GRADIENTS if site.evaluator.has_gradient else WHOLE_BY_VALUES
    if site.evaluator.has_hessian and site.source is Source.HESSIAN:
        most = MOST_DIAGONALISED
    return guide.is_whole or int(np.count_nonzero(site.free)) <= most


def suspect_axes(site: Site, guide: Guide) -> Array:
    """Newton's direction; then the softest that a search finds, and the way that x has drifted."""
    (times, most), (inverse, _) = _products(site), _preconditioner(site, guide)
    gradient = site.masked(gradient_at(site.evaluator, site.x))
    newton = conjugate_gradients(times, -gradient, NEWTON_TOLERANCE, most, inverse)
    found = [newton.x, softest(site, guide) if newton.falling is None else newton.falling]
    axes: list[Vector] = []
    if guide.drift is not None:
        whole_way = guide.drift if guide.origin is None else site.x - guide.origin
        found.append(site.free * (guide.drift if guide.drift.any() else whole_way))
    for vector in found:
        rest = unit = vector / site.sizes / site.lengths(vector)
        for axis in axes:
            rest = rest - axis * axis.dot(rest)
        if norm(rest) > INDEPENDENT * norm(unit):
            axes.append(rest / norm(rest))
    units = np.array(axes or [site.free * generic_direction(site.x.size)])
    return np.asarray(MANY * units * site.spans / np.abs(units).max(axis=1)[:, None])


def softest(site: Site, guide: Guide, released: Mask | None = None) -> Vector:
    """A direction without upward curvature if one is met; else one that has little.

    The gradient has no part along a direction that symmetry hides; a generic vector has 1/√n.
    Conjugate gradients cannot shrink that part of the residual without meeting its curvature.
    The `released` variables are free here, but were on a bound in the run.
    """
    (times, most), (inverse, units) = _products(site), _preconditioner(site, guide, released)
    generic = site.masked(generic_direction(site.x.size) / units)
    tolerance = SEARCH_TOLERANCE / math.sqrt(site.x.size)
    needed = math.ceil(math.sqrt(SEARCHED_CONDITION) / 2 * math.log(2 / tolerance))
    found = conjugate_gradients(times, generic, tolerance, max(most, needed), inverse)
    return found.x if found.falling is None else found.falling


def _preconditioner(
    site: Site, guide: Guide, released: Mask | None = None
) -> tuple[Operator, Vector]:
    """A stand-in for H⁻¹ and the units that go with it: the run's, unless those have overflowed."""
    model = guide.model
    if model is None or not np.isfinite(diagonal := model.diagonal).all():
        return functools.partial(np.multiply, (site.spans / largest(site.spans)) ** 2), site.sizes
    if released is None:
        return lambda v: site.free * model.times(v), np.sqrt(diagonal)
    # A model may keep still what a bound held.
    rest = site.free & ~released
    return lambda v: rest * model.times(rest * v) + released * diagonal * v, np.sqrt(diagonal)


def _products(site: Site) -> tuple[Operator, int]:
    """v ↦ H·v in the free variables, and how many of them a solve may take."""
    evaluator, x = site.evaluator, site.x
    values, gradients, _ = evaluator.counts
    spent = gradients if evaluator.has_gradient else values // (2 * x.size)
    most = max(LEAST_PRODUCTS, min(int(SHARE * spent), MOST_PER_VARIABLE * x.size))
    if site.source is Source.HESSIAN:
        hessian = evaluator.curvature(x)
        return lambda v: site.free * hessian(v), MOST_PRODUCTS if evaluator.has_hessian else most
    gradient = gradient_at(evaluator, x)
    length = WITH_GRADIENT if evaluator.has_gradient else WITHOUT_GRADIENT
    length = max(length, FIRST_STEP * math.sqrt(site.noise / site.rise))

    def times(v: Vector) -> Vector:
        multiple = min(length, site.longest(v[None])[0]) / float(site.lengths(v))
        point = evaluator.box.move(x, multiple * v)
        is_given = evaluator.has_gradient
        there = evaluator.gradient(point, True) if is_given else gradient_at(evaluator, point)
        return site.masked((there - gradient) / multiple)

    return times, most
