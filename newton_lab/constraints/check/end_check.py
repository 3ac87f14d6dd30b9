"""Apply the ordinary end check to the reduced function φ, and translate its verdict.

The end check (newton_lab/check) tests for a minimiser within bounds. φ is f on the active
constraints (reduced.py), and its centre is the tested point. The run's reduction is how much it has
changed f. The sensitivity is the change of f if those constraints move by a relative distance of 1.

The check is told what the descent knows, in φ's coordinates. Its verdict speaks of φ, so it is
restated for f and the user's variables.
"""

import math

import attrs
import numpy as np

from newton_lab.check.hints import Hints
from newton_lab.check.outcome import CheckResult
from newton_lab.check.verdict import examine
from newton_lab.constraints.check import messages
from newton_lab.constraints.check.reduced import Projection, ReducedFunction
from newton_lab.constraints.linearisation import ACTIVE_DISTANCE
from newton_lab.constraints.sqp.descent import Descent
from newton_lab.constraints.sqp.hessian import Hessian
from newton_lab.core.arrays import EPSILON, Vector, generic_direction, largest, seal
from newton_lab.core.status import Status, Variables, Verdict
from newton_lab.evaluation.box import EVERYWHERE, Box
from newton_lab.evaluation.calls import Calls, Functions
from newton_lab.evaluation.evaluator import Evaluator
from newton_lab.models.bfgs import FactoredBfgs

# f counts as reduced by at least this fraction of its sensitivity to the constraints, since an
# infeasible start may have had any value, even that at x.
MIN_REDUCTION_OVER_SENSITIVITY = 1e-9
# The least value of the shifted φ seems to be 0 if its magnitude is below this fraction of the
# run's reduction, and below the change of f in the last step.
VANISHED_FRACTION = 1e-7
# If the run has not moved, the change of f over this relative distance stands for its reduction.
F_SCALE_STEP = 0.01
# A flat direction is an asymptote if a variable in it has moved by this many times its first scale.
MAX_FLAT_GROWTH = 100.0
# f has levelled off once this fraction of the run's reduction is left.
LEVELLED_FRACTION = 1e-6
# A variable is still travelling if it has moved by this fraction of its scale since then.
MAX_LEVEL_TRAVEL = 0.3
# For such a variable, this many times its first scale already shows an asymptote.
MAX_LATE_GROWTH = 5.0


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


def check_reduced(descent: Descent, reduced: ReducedFunction) -> CheckResult:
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
    # The descent's Hessian gives φ the curvature 1 along each of these rows.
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
    """Return the change of f over a short step if the run has not moved, and else 0.

    At the start f may be 0, with no gradient and no reduction. The check would then have no scale.
    """
    point, box = descent.point, descent.problem.box
    if largest(descent.growth) > ACTIVE_DISTANCE:
        return 0.0
    step = box.inward(point.x, F_SCALE_STEP * generic_direction(point.x.size) * point.x_scale)
    change = abs(descent.problem.evaluator.value(box.move(point.x, step)) - point.fun)
    return change if change < math.inf else 0.0


def in_users_terms(
    result: CheckResult, descent: Descent, reduced: ReducedFunction, centre: Projection
) -> Verdict:
    """Return the verdict on f that follows from the end check's verdict on φ.

    The status may change: a flat minimum that the run went far to reach becomes a plateau, and the
    plateau of a constant f becomes a success.
    """
    verdict = result.verdict
    variables = tuple(
        name
        for name in reduced.variables
        if (name if isinstance(name, str) else f"x[{name}]") in verdict.undetermined
    )
    is_asymptote = (
        verdict.status is Status.CONVERGED and variables and _seems_asymptote(descent, variables)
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


def _seems_asymptote(descent: Descent, flat: Variables) -> bool:
    """Return whether a `flat` variable came far, or any kept moving after f had levelled off.

    The end check cannot tell an asymptote from a set of minimisers if f is flat all around x.
    """
    point, problem = descent.point, descent.problem
    level = LEVELLED_FRACTION * abs(problem.evaluator.start_fun - point.fun)
    levelled = next((x for fun, x in problem.path if abs(fun - point.fun) < level), point.x)
    is_late = np.abs(point.x - levelled) > MAX_LEVEL_TRAVEL * point.x_scale
    far_out = problem.evaluator.named(descent.growth > MAX_FLAT_GROWTH)
    return bool((descent.growth[is_late] > MAX_LATE_GROWTH).any() or set(flat) & set(far_out))
