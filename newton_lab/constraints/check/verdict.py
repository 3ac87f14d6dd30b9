"""Test whether a point is feasible, and a local minimiser of f on the feasible set.

Near a point where the active constraints are independent, the problem is that of minimising the
reduced function φ within bounds (basis.py, reduced.py). So the ordinary end check is applied to φ.
Its tests of the bounds are those of the multipliers' signs, and its Hessian is the reduced Hessian
of the Lagrangian. Flat directions, asymptotes, kinks and noise need no new rule.

The check first sees φ through rough projections, which can only confirm a minimum with a positive
definite Hessian. Anything else is checked again with exact ones. If its probes run into limits
that the basis left out, the basis is chosen again. If that does not help, restarts.py decides.
"""

import math

import attrs
import numpy as np

from newton_lab.check.hints import Hints
from newton_lab.check.outcome import CheckResult
from newton_lab.check.verdict import examine
from newton_lab.constraints.check import messages, restarts
from newton_lab.constraints.check.basis import Basis, choose_basis
from newton_lab.constraints.check.finding import Finding
from newton_lab.constraints.check.reduced import Projection, ReducedFunction
from newton_lab.constraints.far_origin import may_be_far
from newton_lab.constraints.linearisation import ACTIVE_DISTANCE
from newton_lab.constraints.sqp.descent import NEARLY_FEASIBLE, Descent
from newton_lab.constraints.sqp.hessian import Hessian
from newton_lab.core.arrays import EPSILON, Mask, Vector, generic_direction, largest, seal
from newton_lab.core.status import Status, Variables, Verdict
from newton_lab.evaluation.box import EVERYWHERE, Box
from newton_lab.evaluation.calls import Calls, Functions
from newton_lab.evaluation.evaluator import Evaluator
from newton_lab.models.bfgs import FactoredBfgs

# No more bases are tried at one point than this.
MAX_BASES = 3
# f counts as reduced by at least this fraction of its sensitivity to the constraints, since an
# infeasible start may have had any value, even that at x.
MIN_REDUCTION_OVER_SENSITIVITY = 1e-9
# A multiplier is nearly zero below this fraction of f's gradient and reduction, in scaled units.
WEAK_MULTIPLIER = 1e-6
# The least value of φ seems to be 0 if the last step halved it, and this fraction of the
# reduction is left.
VANISHED_FRACTION = 1e-7
# The last Newton step is taken if it is longer than eps, or gains this many times eps of the
# reduction so far.
MIN_CORRECTION_GAIN = 1e-4
# A constraint's gradient may be vanishing if it is below this fraction of its largest so far.
COLLAPSED_GRADIENT = 1e-4
# Gradients may be dependent if the least singular value of the unit normals is below this.
MIN_TRUSTED_SINGULAR_VALUE = 0.01
# A flat direction is an asymptote if a variable in it has moved by this many times its first scale.
MAX_FLAT_GROWTH = 100.0
# f has levelled off once this fraction of the run's reduction is left.
LEVELLED_FRACTION = 1e-6
# A variable has run on if it has moved by this fraction of its scale since then.
MAX_LEVEL_TRAVEL = 0.3
# For such a variable, this many times its first scale already shows an asymptote.
MAX_LATE_GROWTH = 5.0
# If the run has not moved, the change of f over this relative distance stands for its reduction.
F_SCALE_STEP = 0.01
# A lower point that is infeasible is moved halfway back to x at most this many times.
MAX_RETREATS = 8


def examine_constrained(descent: Descent) -> Finding:
    """Return the finding at the descent's point. Its Hessian and multipliers only guide that."""
    # With a far origin the tolerances on x would mean nothing. A variable on a bound needs none.
    if (
        may_be_far(descent.point, descent.scaling)
        & (descent.problem.box.clearance(descent.point.x) > 0)
    ).any():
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
        if finding.verdict.status is Status.CONVERGED or finding.better is not None:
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
    """Return φ for a basis without the constraints that only seemed to be independent."""
    barred: list[int] = []
    may_rescale = not descent.problem.is_supplied.all()
    while True:
        basis = choose_basis(descent.point, descent.multipliers, crossed, barred)
        reduced = ReducedFunction(descent.point, basis, descent.multipliers)
        if (
            not _is_basis_in_doubt(descent, basis)
            or (row := reduced.dependent_constraint()) is None
        ):
            return reduced
        # Differences that are too long or too coarse can also make the linearisation fail.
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
        result = _end_check(descent, reduced)
        if result.lower is not None and (near := _onto_limits(reduced, result.lower)):
            centre, reduced.centre = near, result.lower
            result = _end_check(descent, reduced)
        verdict, model = _in_users_terms(result, descent, reduced, centre), result.model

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


def _onto_limits(reduced: ReducedFunction, z: Vector) -> Projection | None:
    """Return the point for z, if z is the centre with nearly active limits made active."""
    is_moved = z != reduced.centre
    is_snapped = (z == reduced.limits).any(axis=0)
    is_near = np.abs(z - reduced.centre) <= ACTIVE_DISTANCE * reduced.x_scale
    return _feasible_point(reduced, z) if (is_snapped & is_near)[is_moved].all() else None


def _has_weak_limit(descent: Descent) -> bool:
    """Return whether an active inequality or bound has a multiplier that is nearly zero."""
    point, (low, high) = descent.point, descent.problem.limits
    f_change = largest(point.gradient) + abs(point.fun - descent.problem.evaluator.start_fun)
    is_weak = np.abs(descent.multipliers) * point.units <= WEAK_MULTIPLIER * f_change
    return bool((is_weak & (low < high) & (point.gaps < ACTIVE_DISTANCE)).any())


@attrs.frozen(eq=False)
class _Shifted:
    """φ plus a constant, with names for its coordinates.

    The end check takes the rounding error of a function from its value. That of φ includes the
    rounding of the constraints times their multipliers, even where f is 0.
    """

    reduced: ReducedFunction
    shift: float
    variables: tuple[str, ...]

    def __call__(self, z: Vector) -> float:
        return self.reduced.value(z) + self.shift


def _end_check(descent: Descent, reduced: ReducedFunction) -> CheckResult:
    """Return the result of the ordinary end check at the centre of φ."""
    point, problem, centre = descent.point, descent.problem, seal(reduced.centre.copy())
    names = tuple(name if isinstance(name, str) else f"x[{name}]" for name in reduced.variables)
    variation = _variation_of_f(descent)
    shift = math.copysign(reduced.sensitivity + variation, point.fun)
    function = _Shifted(reduced, shift, names)
    calls = Calls(Functions(function, reduced.gradient if problem.is_supplied.all() else None))
    low, high = reduced.limits
    box = Box((low, high)) if np.isfinite(reduced.limits).any() else EVERYWHERE
    evaluator = Evaluator(calls, centre, box)
    reduction = abs(problem.evaluator.start_fun - point.fun) + variation
    reduction += MIN_REDUCTION_OVER_SENSITIVITY * reduced.sensitivity
    tangents = reduced.tangents * reduced.x_scale
    matrix = descent.hessian.safely_definite(point).matrix
    axes = Hessian.of(tangents.T @ matrix @ tangents).factor.T * reduced.x_scale
    # The start counts as the point of the tangent plane that is nearest to it.
    tangents = tangents / point.x_scale[:, None]
    way_back = np.linalg.solve(
        tangents.T @ tangents + np.eye(centre.size) * EPSILON * largest(tangents) ** 2,
        (problem.start - point.x) / point.x_scale @ tangents,
    )
    vanished = min(VANISHED_FRACTION * reduction, descent.last_change)
    hints = Hints(
        start=box.move(centre, way_back * reduced.x_scale),
        total_reduction=reduction,
        x_scale=reduced.x_scale,
        axes=axes,
        inverse_hessian=FactoredBfgs(axes),
        tends_to_zero=abs(evaluator.value(centre)) < vanished,
        termination_test=lambda _, predicted: predicted <= problem.eps * reduction,
        start_noise=math.inf,
        checks_gradient=False,
    )
    return examine(evaluator, centre, problem.eps, hints)


def _variation_of_f(descent: Descent) -> float:
    """Return a change of f near a point at which the run began, and 0 at any other.

    f may be 0 there, with no gradient and no reduction. The check would then have no scale for it.
    """
    point, box = descent.point, descent.problem.box
    if largest(descent.growth) > ACTIVE_DISTANCE:
        return 0.0
    step = box.inward(point.x, F_SCALE_STEP * generic_direction(point.x.size) * point.x_scale)
    change = abs(descent.problem.evaluator.value(box.move(point.x, step)) - point.fun)
    return change if change < math.inf else 0.0


def _in_users_terms(
    result: CheckResult, descent: Descent, reduced: ReducedFunction, centre: Projection
) -> Verdict:
    """Return the end check's verdict, without what holds only for φ and its coordinates."""
    verdict = result.verdict
    variables = tuple(
        name
        for name in reduced.variables
        if (name if isinstance(name, str) else f"x[{name}]") in verdict.undetermined
    )
    is_asymptote = (
        verdict.status is Status.CONVERGED and variables and _has_run_on(descent, variables)
    )
    if verdict.status is Status.PLATEAU or is_asymptote:
        if not descent.problem.has_f_varied:
            return messages.constant_objective()
        return messages.plateau(float(centre.values[0]), variables)
    if (
        verdict.status is Status.NON_FINITE
        and reduced.has_failed
        and not descent.problem.has_been_undefined
    ):
        return messages.degenerate_and_unconfirmed()
    if verdict.status is Status.CONVERGED and not (result.point.free.any() or variables):
        return messages.vertex()
    if verdict.status is Status.CONVERGED and variables and reduced.crossed.any():
        # φ may be flat only where x is infeasible, so nothing is known to be undetermined.
        return verdict._replace(
            message=messages.NO_LOWER_POINT, undetermined=(), inverse=None, gradient=None
        )
    return verdict._replace(undetermined=variables, inverse=None, gradient=None)


def _has_run_on(descent: Descent, flat: Variables) -> bool:
    """Return whether a `flat` variable came far, or any went on after f had levelled off.

    The end check cannot tell an asymptote from a set of minimisers if f is flat all around x.
    """
    point, problem = descent.point, descent.problem
    level = LEVELLED_FRACTION * abs(problem.evaluator.start_fun - point.fun)
    levelled = next((x for fun, x in problem.path if abs(fun - point.fun) < level), point.x)
    is_late = np.abs(point.x - levelled) > MAX_LEVEL_TRAVEL * point.x_scale
    far_out = problem.evaluator.named(descent.growth > MAX_FLAT_GROWTH)
    return bool((descent.growth[is_late] > MAX_LATE_GROWTH).any() or set(flat) & set(far_out))


def _lower_point(reduced: ReducedFunction, z: Vector) -> Vector | None:
    """Return a feasible point on the way from the centre to z at which φ is lower, or None."""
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
