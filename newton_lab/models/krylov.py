"""The local model for many variables: a few axes found by conjugate gradients, and no matrix."""

from collections.abc import Callable

import numpy as np

from newton_lab.core.arrays import Vector, generic_direction, largest, norm
from newton_lab.evaluation.differences import gradient_at
from newton_lab.evaluation.objective import Objective
from newton_lab.models.local import LocalModel

# Hessian products for each of the two solves: a fifth of the run's gradients, but at least this.
LEAST_PRODUCTS = 10
_ERROR = 1e-9


def from_products(objective: Objective, x: Vector) -> LocalModel | None:
    """The model along Newton's direction, and along one that does not curve upward, if found.

    A truncated solve underestimates the Newton step, so this is weaker than the dense check.
    """
    calls, sizes = objective, objective.sizes(x)
    step = 1e-7 if calls.has_gradient else 1e-4
    gradients = (
        objective.evaluator.counts[1]
        if calls.has_gradient
        else objective.evaluator.counts[0] // (2 * x.size)
    )

    accurate = lambda x: gradient_at(objective.evaluator, x)
    gradient = accurate(x)
    sizes_step = step * sizes

    def product(v: Vector) -> Vector:
        length = largest(v)
        point = v * sizes_step
        point /= length
        point += x
        change = accurate(point) - gradient
        change *= sizes
        change *= length / step
        return change

    most = max(LEAST_PRODUCTS, gradients // 5)
    slopes = gradient * sizes
    if not np.isfinite(slopes).all():
        return None
    # The gradient has no part along a direction that symmetry hides; the second solve has.
    found = [_solve(product, generic_direction(x.size), most, 1e-3)]
    if slopes.any():
        newton = _solve(product, slopes / -largest(slopes), most, 1e-6)
        found = [newton] if found[0][1] > 0 else [newton, *found]
    stiffest = max(1e-300, *(top for _, _, top in found))
    curvatures = np.array([curvature for _, curvature, _ in found]) / stiffest
    axes = np.array([axis for axis, _, _ in found]) / stiffest**0.5
    if not (np.isfinite(curvatures).all() and np.isfinite(axes).all()):
        return None
    return LocalModel(x, sizes, axes * sizes, axes @ slopes, curvatures, _ERROR * 1e-3)


def _solve(
    product: Callable[[Vector], Vector], rhs: Vector, most: int, tolerance: float
) -> tuple[Vector, float, float]:
    """The unit vector along H⁻¹·rhs, the curvature along it, and the largest curvature met.

    If a direction without upward curvature turns up, that is returned instead.
    """
    solution, residual, direction = np.zeros(rhs.size), rhs.copy(), rhs.copy()
    square = first_square = float(rhs.dot(rhs))
    stiffest = 0.0
    for _ in range(most):
        image = product(direction)
        bend, length = float(direction.dot(image)), norm(direction)
        stiffest = max(stiffest, abs(bend) / length**2)
        if not bend / length**2 > _ERROR * stiffest:
            return direction / length, min(0.0, bend / length**2), stiffest
        solution += square / bend * direction
        image *= square / bend
        residual -= image
        square, previous = float(residual.dot(residual)), square
        if square < tolerance**2 * first_square:
            break
        direction *= square / previous
        direction += residual
    length = norm(solution)
    return solution / length, float(solution.dot(rhs)) / length**2, stiffest
