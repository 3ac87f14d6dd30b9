"""The method that `minimize` uses when none is named, and the preparation of its run.

Before the first step it estimates the scale of each variable, tests the user's derivatives against
differences of f, and chooses an algorithm for the descent.

`x_scale` holds the typical magnitude of each variable, and `step_scale` is a guess at 1/√Hᵢᵢ
for the Hessian H. A method keeps the state of its run in the attribute `__nl_state__`.
"""

import functools
from collections.abc import Generator, Iterator

import attrs
import numpy as np

from newton_lab.check import derivatives as tests
from newton_lab.check import messages
from newton_lab.check.hints import Hints
from newton_lab.core.arrays import Vector
from newton_lab.core.status import CutShort, Status, Verdict
from newton_lab.core.steps import Step
from newton_lab.evaluation.differences import Differences, as_differences
from newton_lab.evaluation.evaluator import Evaluator
from newton_lab.evaluation.operator import Curvature
from newton_lab.evaluation.scaling import Scaling
from newton_lab.models.check_point import Source
from newton_lab.models.descent import Descent
from newton_lab.models.newton import MAX_DIAGONALISED_SIZE
from newton_lab.run.checked_descent import descend_and_check
from newton_lab.run.method import IterativeMethod, overrides
from newton_lab.search.line import Line, LineSearch
from newton_lab.search.names import as_line_search
from newton_lab.solver.default.algorithms import choose_algorithm
from newton_lab.solver.default.differences import AdaptiveDifferences
from newton_lab.solver.default.initial_scaling import InitialScaling, from_gradient, from_probes
from newton_lab.solver.default.solver import DefaultSolver
from newton_lab.solver.default.state import Derivatives, SolverState

# Above this size, factorising a dense Hessian takes longer than the L-BFGS steps that it saves.
MAX_FACTORISED_SIZE = 1000


@attrs.define(slots=False, eq=False)
class DefaultMethod(IterativeMethod):
    """A descent that tests its result, and continues from any lower point that the test meets.

    It takes `bounds`. `Step.method` tells which algorithm took each step. A `line_search` replaces
    the built-in one, and rules out the trust region. docs/default.md describes the method.
    """

    takes_bounds = True

    differences: Differences = attrs.field(
        default=AdaptiveDifferences(), kw_only=True, converter=as_differences
    )
    line_search: LineSearch | None = attrs.field(
        default=None, kw_only=True, converter=attrs.converters.optional(as_line_search)
    )

    def default_stop(self, tolerance: float) -> None:
        """Return no stop rule, since this method ends by its own test."""

    def iterate(self) -> Iterator[Step]:
        """Yield the steps of one run."""
        return _run(self)


def _run(method: DefaultMethod) -> Generator[Step, None, Verdict]:
    """Yield the method's steps, and return the verdict on the last point."""
    evaluator, checks_gradient = method.__nl_state__.evaluator, method.__nl_state__.checks_gradient
    x, derivatives, remark = evaluator.start, _derivatives(method), ""
    fun = evaluator.value(x)
    x_scale, step_scale, gradient, noise = _initial_scaling(evaluator, derivatives)
    hints = Hints(start=x, start_noise=noise, checks_gradient=checks_gradient)
    if checks_gradient and evaluator.has_gradient:
        _require_right_gradient(evaluator, x_scale)
    if evaluator.has_hessian and not overrides(method, "hesse_matrix"):
        remark = _reason_to_ignore_hessian(evaluator, x_scale)
    if remark:  # the final test, too, is to trust no derivative above the gradient
        hints = hints._replace(source=Source.GRADIENT)
        derivatives = derivatives._replace(hessian=None)
    algorithm = choose_algorithm(evaluator, derivatives)(evaluator, derivatives, step_scale)
    scaling = Scaling.around(x, x_scale)
    state = SolverState(
        x, gradient, scaling, x_scale, noise, fun, is_central=noise > 0, hints=hints
    )
    # To polish is to go on past the confirmed minimum, in case the user's stop rule asks for that.
    solver = DefaultSolver(algorithm, state, method.eps, polishes=method.stop is not None)
    verdict = yield from descend_and_check(solver)
    return verdict._replace(message=verdict.message + remark)


def _derivatives(method: DefaultMethod) -> Derivatives:
    """Return the functions that steer the descent. A subclass's override comes first."""
    evaluator, has_own_gradient = method.__nl_state__.evaluator, overrides(method, "gradient")
    has_rule = not isinstance(method.differences, AdaptiveDifferences)

    def own_hessian(x: Vector) -> Curvature:
        """Return the subclass's Hessian as an operator."""
        return Curvature.of_array(np.asarray(method.hesse_matrix(x)))

    def step_length(search: LineSearch, descent: Descent) -> float:
        """Return the alpha that the user's line search finds along the descent's next step."""
        return search.find_step(Line(method, descent.here.x, descent.p, descent.guess))

    given_hessian = evaluator.curvature if evaluator.has_hessian else None
    return Derivatives(
        evaluator.gradient if evaluator.has_gradient and not has_own_gradient else method.gradient,
        # A difference rule that the user chose replaces the descent's own, as a gradient would.
        evaluator.has_gradient or has_own_gradient or has_rule,
        own_hessian if overrides(method, "hesse_matrix") else given_hessian,
        functools.partial(step_length, method.line_search) if method.line_search else None,
    )


def _initial_scaling(evaluator: Evaluator, derivatives: Derivatives) -> InitialScaling:
    """Return the scales at the start: from probes of f if there are few variables."""
    x, hessian = evaluator.start, derivatives.hessian
    if not choose_algorithm(evaluator, derivatives).probes_scales:
        diagonal = hessian and hessian(x).diagonal()
        return from_gradient(x, evaluator.local_scales, derivatives.gradient(x), diagonal)
    scaling = from_probes(evaluator)
    return scaling._replace(gradient=None) if derivatives.has_gradient else scaling


def _require_right_gradient(evaluator: Evaluator, x_scale: Vector) -> None:
    """End the run if the user's gradient is provably wrong at the start."""
    is_suspect = tests.suspects_gradient(evaluator, evaluator.start, x_scale)
    if is_suspect and (complaint := tests.find_wrong_gradient(evaluator, evaluator.start, x_scale)):
        raise CutShort(Status.WRONG_GRADIENT, messages.wrong_gradient(complaint).message)


def _reason_to_ignore_hessian(evaluator: Evaluator, x_scale: Vector) -> str:
    """Return a remark for the user if their Hessian is wrong or too large, and else "".

    A wrong Hessian also causes a warning. A large one is tested only by its product with a vector.
    """
    x, complaint = evaluator.start, None
    if x.size > MAX_FACTORISED_SIZE and evaluator.curvature(x).array is not None:
        return " Only the first Hessian's diagonal was used: at this size it pays only if sparse."
    if x.size > MAX_DIAGONALISED_SIZE and evaluator.has_gradient:
        complaint = tests.find_wrong_product(evaluator, x, x_scale)
    elif x.size <= MAX_DIAGONALISED_SIZE and tests.suspects_hessian(evaluator, x, x_scale):
        complaint = tests.find_wrong_hessian(evaluator, x, x_scale)
    if complaint:
        tests.warn_of_unused(complaint)
    return f" {complaint} It was not used." if complaint else ""
