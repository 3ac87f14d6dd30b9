"""Test whether a point is feasible, and a local minimiser of f on the feasible set.

Near a point where the active constraints are independent, the problem is that of minimising the
reduced function φ, which is f on those constraints, within bounds (basis.py, reduced.py). So the
end check for problems without constraints is applied to φ at its centre, the tested point
(end_check.py). Its tests of the bounds are those of the multipliers' signs, and its Hessian is the
reduced Hessian of the Lagrangian.

The check first sees φ through rough projections, which can only confirm a minimum with a positive
definite Hessian. Anything else is checked again with exact ones. If its probes cross limits
that the basis left out, the basis is chosen again. If that does not help, restarts.py decides.
"""

import numpy as np

from newton_lab.check.outcome import CheckResult
from newton_lab.constraints.check import messages, restarts
from newton_lab.constraints.check.basis import Basis, choose_basis
from newton_lab.constraints.check.end_check import check_reduced, in_users_terms
from newton_lab.constraints.check.finding import Finding
from newton_lab.constraints.check.reduced import Projection, ReducedFunction
from newton_lab.constraints.far_origin import may_be_far
from newton_lab.constraints.linearisation import ACTIVE_DISTANCE
from newton_lab.constraints.sqp.descent import NEARLY_FEASIBLE, Descent
from newton_lab.core.arrays import Mask, Vector, largest
from newton_lab.core.status import Status

# No more bases are tried at one point than this.
MAX_BASES = 3
# A multiplier is nearly zero below this fraction of f's scaled gradient plus its change so far.
WEAK_MULTIPLIER = 1e-6
# A multiplier is clear above this fraction of the same.
CLEAR_MULTIPLIER = 1e-3
# The last Newton step is taken if it is longer than eps, or gains this many times eps of the
# reduction so far.
MIN_CORRECTION_GAIN = 1e-4
# A constraint's gradient may be vanishing if it is below this fraction of its largest so far.
COLLAPSED_GRADIENT = 1e-4
# Gradients may be dependent if the least singular value of the unit normals is below this.
MIN_TRUSTED_SINGULAR_VALUE = 0.01
# A lower point that is infeasible is moved halfway back to x at most this many times.
MAX_RETREATS = 8


def examine_constrained(descent: Descent) -> Finding:
    """Return the finding at the descent's point. The descent may be rescaled on the way.

    The descent's Hessian and multipliers guide the test, but are not trusted. A strict minimum,
    with definite curvature and no multiplier near zero, needs no second test at other scales.
    """
    # A variable may be large only by an offset, as a date is. Tolerances relative to it would then
    # mean nothing. A variable on a bound needs none.
    is_inside = descent.problem.box.clearance(descent.point.x) > 0
    if (may_be_far(descent.point, descent.scaling) & is_inside).any():
        descent.rescale()
    finding = _examine_at_scale(descent)
    if finding.is_strict or finding.better is not None or not descent.rescale():
        return finding
    return _examine_at_scale(descent)


def _examine_at_scale(descent: Descent) -> Finding:
    """Return the finding for the scales that the descent's point has."""
    point = descent.point
    if point.infeasibility > NEARLY_FEASIBLE and not point.is_feasible:
        return restarts.examine_infeasible(descent)
    crossed, x = np.zeros(point.gaps.size, dtype=bool), point.x if point.is_feasible else None
    for _ in range(MAX_BASES):
        reduced = _reduced_function(descent, crossed)
        if not (centre := _feasible_point(reduced, reduced.centre)):
            break
        x = centre.x
        finding = _examine_reduced(descent, reduced, centre)
        is_minimum = finding.verdict.status is Status.CONVERGED
        if is_minimum and _rests_on_curvature(descent, reduced):
            second = restarts.examine_degenerate(descent, finding.x)
            return finding if second.better is None else second
        if is_minimum or finding.better is not None:
            return finding
        if not (reduced.crossed & ~crossed).any():
            if not (reduced.crossed & (descent.point.gaps < NEARLY_FEASIBLE)).any():
                return finding
            break
        crossed |= reduced.crossed
    if x is None:
        return restarts.examine_infeasible(descent)
    return restarts.examine_degenerate(descent, x)


def _reduced_function(descent: Descent, crossed: Mask) -> ReducedFunction:
    """Return φ for a basis without the constraints that only seemed to be independent.

    Before a constraint is barred, the descent is rescaled or switched to central differences.
    """
    barred: list[int] = []
    may_rescale = not (descent.problem.is_supplied.all() and descent.problem.travel.any())
    while True:
        basis = choose_basis(descent.point, descent.multipliers, crossed, barred)
        reduced = ReducedFunction(descent.point, basis, descent.multipliers)
        if (
            not _is_basis_in_doubt(descent, basis)
            or (row := reduced.dependent_constraint()) is None
        ):
            return reduced
        # Wrong scales and coarse differences can also make the linearisation fail.
        has_rescaled, may_rescale = may_rescale and descent.rescale(), False
        if not (has_rescaled or descent.use_central_differences()):
            barred.append(row)


def _is_basis_in_doubt(descent: Descent, basis: Basis) -> bool:
    """Return whether the chosen constraints' independence is worth an evaluation to test it.

    It is if other constraints are active too, if a gradient has collapsed or was never seen
    elsewhere, or if the basis is ill-conditioned.
    """
    point, (constraints, variables) = descent.point, basis
    if not constraints.size:
        return False
    is_active = (
        point.gaps[np.append(np.arange(point.problem.count), point.problem.count + variables)]
        < ACTIVE_DISTANCE
    )
    steepest = descent.steepest[constraints] @ point.x_scale
    has_collapsed = (point.gradient_lengths[constraints] < COLLAPSED_GRADIENT * steepest).any()
    has_moved = largest(descent.growth) > ACTIVE_DISTANCE
    if is_active.sum() > constraints.size or has_collapsed or not has_moved:
        return True
    least = np.linalg.svd(point.normals[constraints][:, variables], compute_uv=False).min()
    return bool(least < MIN_TRUSTED_SINGULAR_VALUE)


def _feasible_point(reduced: ReducedFunction, z: Vector) -> Projection | None:
    """Return the point with the coordinates z if it is feasible, from the cheapest projection."""
    for is_exact in (reduced.is_exact, True):
        if (found := reduced.project(z, is_exact)) and reduced.is_feasible(found):
            return found
    return None


def _examine_reduced(descent: Descent, reduced: ReducedFunction, centre: Projection) -> Finding:
    """Return the finding of the end check on φ, in the user's variables."""
    if not reduced.centre.size:
        return Finding(messages.isolated_point(), centre.x, is_strict=True)
    for reduced.is_exact in (False, True):
        result = check_reduced(descent, reduced)
        if result.lower is not None and (near := _if_centre_on_limits(reduced, result.lower)):
            centre, reduced.centre = near, result.lower
            result = check_reduced(descent, reduced)
        verdict, model = in_users_terms(result, descent, reduced, centre), result.model

        if verdict.status is not Status.CONVERGED:
            lower = None if result.lower is None else _lower_point(reduced, result.lower)
            if lower is not None:
                axes = reduced.tangents @ model.axes.T if model and model.is_definite else None
                return Finding(verdict, centre.x, lower, axes)
        elif reduced.is_exact or verdict.has_valid_model or model is None:
            x = _corrected(reduced, result, descent.problem.eps, centre)
            is_regular = verdict.has_valid_model or not result.point.free.any()
            return Finding(verdict, x, is_strict=is_regular and not _has_weak_limit(descent))
    return Finding(verdict, centre.x)


def _if_centre_on_limits(reduced: ReducedFunction, z: Vector) -> Projection | None:
    """Return the point for z if z is the centre with nearly active limits made active, or None."""
    is_moved = z != reduced.centre
    is_snapped = (z == reduced.limits).any(axis=0)
    is_near = np.abs(z - reduced.centre) <= ACTIVE_DISTANCE * reduced.x_scale
    return _feasible_point(reduced, z) if (is_snapped & is_near)[is_moved].all() else None


def _rests_on_curvature(descent: Descent, reduced: ReducedFunction) -> bool:
    """Return whether the check crossed an active row, at a point where no multiplier is clear.

    Curvature alone decides there, and φ shows it poorly if the basis had to leave a row out.
    """
    point = descent.point
    f_change = largest(point.gradient) + abs(point.fun - descent.problem.evaluator.start_fun)
    is_clear = largest(descent.multipliers * point.units) > CLEAR_MULTIPLIER * f_change
    return not is_clear and bool((reduced.crossed & (point.gaps < ACTIVE_DISTANCE)).any())


def _has_weak_limit(descent: Descent) -> bool:
    """Return whether an active inequality or bound has a multiplier that is nearly zero."""
    point, (low, high) = descent.point, descent.problem.limits
    f_change = largest(point.gradient) + abs(point.fun - descent.problem.evaluator.start_fun)
    is_weak = np.abs(descent.multipliers) * point.units <= WEAK_MULTIPLIER * f_change
    return bool((is_weak & (low < high) & (point.gaps < ACTIVE_DISTANCE)).any())


def _lower_point(reduced: ReducedFunction, z: Vector) -> Vector | None:
    """Return the first feasible point from z back to the centre if φ is lower there, or None."""
    centre = reduced.project(reduced.centre, True)
    for _ in range(MAX_RETREATS):
        found = reduced.project(z, True)
        if centre and found and reduced.is_feasible(found):
            return found.x if found.fun < centre.fun else None
        z = (reduced.centre + z) / 2
    return None


def _corrected(
    reduced: ReducedFunction, result: CheckResult, eps: float, centre: Projection
) -> Vector:
    """Return the accepted point, after the Newton step of the check's model if that matters."""
    model = result.model
    if not (model and model.is_definite):
        return centre.x
    gain = MIN_CORRECTION_GAIN * eps * result.tolerances.hints.total_reduction
    if largest(model.step / reduced.x_scale) > eps or model.predicted_reduction > gain:
        found = _feasible_point(reduced, np.clip(reduced.centre + model.step, *reduced.limits))
        if found and found.fun < centre.fun:
            return found.x
    return centre.x
