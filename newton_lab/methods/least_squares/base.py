import enum
import itertools
from abc import abstractmethod
from collections.abc import Generator, Iterator
from typing import cast

import attrs
import numpy as np

from newton_lab.core import validation
from newton_lab.core.arrays import EPSILON, Array, Vector, largest, sealed
from newton_lab.core.fit import FitResult
from newton_lab.core.matrix import FullMatrix
from newton_lab.core.result import Result
from newton_lab.core.status import Status, Verdict, own_names
from newton_lab.core.steps import Step
from newton_lab.evaluation.calls import Budget, Calls
from newton_lab.evaluation.differences import Differences, as_differences
from newton_lab.evaluation.evaluator import Evaluator
from newton_lab.evaluation.jacobians import ForwardThenCentral
from newton_lab.evaluation.linearisation import Linearisation
from newton_lab.evaluation.residual_calls import Jacobian, ResidualCalls, Residuals
from newton_lab.evaluation.residuals import ResidualEvaluator
from newton_lab.methods.least_squares.ending import ROUNDINGS, Ending
from newton_lab.methods.least_squares.errors import as_fit
from newton_lab.methods.newton.base import AbstractNewtonMethod
from newton_lab.run.method import overrides

# A step must gain this part of what its slope promises (Armijo), and is halved at most so often.
SUFFICIENT, MOST_HALVINGS = 1e-4, 60
# A descent that is still going after this many trials has its Jacobian checked.
SUSPICIOUS = 20
# After this many trials for each variable it is crawling, and the check strides along its valley.
OVERDUE = 30
# Where f can no longer tell a gain, steps go on while each is below this part of the last.
CONTRACTION = 0.9


class _End(enum.Enum):
    """How a descent ended."""

    ARRIVED = enum.auto()
    STUCK = enum.auto()
    OVERDUE = enum.auto()


@attrs.define(slots=False, eq=False)
class AbstractLeastSquaresMethod(AbstractNewtonMethod):
    """Newton's method for f = r·r with JᵀJ for the Hessian: p = get_fit_direction(J, r).

    `function` returns the residuals r. An overridden `get_direction` is asked instead, with JᵀJ
    and Jᵀr. `known_deviations` says that each residual is already divided by its deviation.
    """

    takes_bounds = True

    __nl_function__: Residuals = attrs.field(alias="function")  # type: ignore[assignment]
    eps: float = attrs.field(validator=validation.positive)
    start_point: Vector = attrs.field(converter=validation.as_start)
    _jacobian: Jacobian | None = attrs.field(default=None, kw_only=True, alias="jacobian")
    known_deviations: bool = attrs.field(default=False, kw_only=True, validator=validation.flag)
    differences: Differences = attrs.field(
        default=ForwardThenCentral(), kw_only=True, converter=as_differences
    )
    # The models of the current trial, of the point before it, and of the end check.
    _model: Linearisation | None = attrs.field(default=None, init=False, repr=False)
    _earlier: Linearisation | None = attrs.field(default=None, init=False, repr=False)
    _checked: Linearisation | None = attrs.field(default=None, init=False, repr=False)

    @abstractmethod
    def get_fit_direction(self, jacobian: Array, residuals: Vector) -> Vector:
        """A p that makes ‖residuals + jacobian·p‖ small. The box cuts a step that leaves it."""

    def get_alpha(self, xk: Vector, pk: Vector) -> float:
        """The first of 1, ½, ¼, … that lowers f enough, or else 0."""
        slope, alpha = min(float(self._here(xk).gradient @ pk), 0.0), 1.0
        for _ in range(MOST_HALVINGS):
            if self._is_acceptable(xk, alpha * pk, -SUFFICIENT * alpha * slope):
                return alpha
            if -(alpha := alpha / 2) * slope <= EPSILON * self.function(xk):
                break
        return 0.0

    def residuals(self, x: Vector) -> Vector:
        """r(x), counted."""
        return self._fit.residuals(self._fit.as_point(x))

    def jacobian(self, x: Vector) -> Array:
        """The user's Jacobian, or differences; counted."""
        return self._fit.linearised(self._fit.as_point(x)).jacobian

    def hesse_matrix(self, x: Vector) -> FullMatrix:
        """2JᵀJ, which stands in for f's Hessian."""
        jacobian = self.jacobian(x)
        return FullMatrix(2 * jacobian.T @ jacobian)

    def default_stop(self, tolerance: float) -> None:
        return None

    def iterate(self) -> Iterator[Step]:
        return self._loop()

    def run(self) -> FitResult:
        """Run from the start and report, whatever the outcome."""
        return cast(FitResult, super().run())

    @property
    def _fit(self) -> ResidualEvaluator:
        return cast(ResidualEvaluator, self.__nl_state__.given)

    @property
    def _is_plain(self) -> bool:
        """Whether the steps come from `get_fit_direction`."""
        hooks = ("get_direction", "gradient", "hesse_matrix")
        return not any(overrides(self, hook, AbstractLeastSquaresMethod) for hook in hooks)

    def _loop(self) -> Generator[Step, None, Verdict]:
        """Descend, check, and go on from any lower point that the check meets."""
        fit, x = self._fit, self._fit.start
        ending = Ending(
            fit, self.__nl_state__.evaluator, self.eps, self.__nl_state__.checks_gradient
        )
        if self.stop is not None:  # then the rule ends the run, or else rounding does
            ending.try_jacobian(x)
        aim = ending if self.stop is None else attrs.evolve(ending, eps=EPSILON)
        while True:
            fun = self.function(x)
            x, end = yield from self._descend(x, aim)
            has_fallen = self.function(x) < fun
            has_arrived = end is _End.ARRIVED
            is_coarse = not has_arrived or aim.needs_better_differences(fit.linearised(x))
            if (is_coarse and fit.sharpen(x)) or (not has_arrived and fit.allow_for_noise(x)):
                continue
            outcome, here = ending.check(x, self._before), fit.linearised(x)
            if end is _End.OVERDUE and has_fallen and outcome.verdict.status is Status.CONVERGED:
                continue  # f was still falling, along a valley too narrow for the check
            if outcome.next is not None:
                yield Step(1.0, outcome.next, outcome.next - x, self.function(outcome.next))
            if outcome.next is None or not outcome.goes_on:
                self._checked = here
                return outcome.verdict
            x = outcome.next

    def _descend(self, x: Vector, ending: Ending) -> Generator[Step, None, tuple[Vector, _End]]:
        """Until the whole step is negligible, which is to arrive, or no step gains."""
        here, least, self._earlier = self._set_out(x), np.inf, None
        for trial in itertools.count(1):
            if trial == SUSPICIOUS:
                ending.try_jacobian(here.x)
            if trial > OVERDUE * (self.size + 1):
                return here.x, _End.OVERDUE
            if not here.is_finite:
                break
            self._model, whole = here, ending.whole_step(here)
            if not here.fun or ending.is_negligible(here, whole):
                if here.is_measured:
                    return here.x, _End.ARRIVED
                here = self._fit.linearised(here.x)
                continue
            p = self._direction(here)
            step = self.step_along(here.x, p, self.get_alpha(here.x, p))
            if has_moved := bool((step.x != here.x).any()):
                fun, promise = self.function(here.x), -float(here.gradient @ whole)
                self._before = fun
                yield step
                if abs(step.fun - fun) <= ROUNDINGS * here.rounding:
                    if promise > CONTRACTION * least:
                        return step.x, _End.STUCK
                    least = promise
            self._earlier = here if has_moved else None
            if (there := self._after(here, step, has_moved)) is None:
                break
            here = there
        return here.x, _End.STUCK

    def _set_out(self, x: Vector) -> Linearisation:
        """The model that a descent starts with."""
        return self._fit.linearised(x)

    def _after(self, here: Linearisation, step: Step, has_moved: bool) -> Linearisation | None:
        """The model for the next trial, or None if there is nothing more to try."""
        return self._fit.linearised(step.x) if has_moved else None

    def _direction(self, here: Linearisation) -> Vector:
        if self._is_plain:
            return sealed(self.get_fit_direction(here.jacobian, here.residuals))
        matrix, gradient = np.asarray(self.hesse_matrix(here.x)) / 2, self.gradient(here.x) / 2
        held = self._fit.box.held(here.x, gradient)
        if held.any():  # cut loose from the others, with no slope, so that they stay
            matrix = np.where(held | held[:, None], np.diag(held * largest(matrix)), matrix)
            gradient = np.where(held, 0.0, gradient)
        threshold = self.pivot_threshold or EPSILON * largest(matrix)
        return sealed(self.get_direction(FullMatrix(matrix), gradient, threshold, -gradient))

    def _here(self, x: Vector) -> Linearisation:
        is_current = self._model is not None and self._model.x is x
        return self._model if self._model and is_current else self._fit.linearised(x)

    def _as_model(self, jacobian: Array, residuals: Vector) -> Linearisation:
        """What a hook was given: the current model with its factors, unless it was changed."""
        here = self._model
        if here is not None and jacobian is here.jacobian and residuals is here.residuals:
            return here
        x = self._fit.start if here is None else here.x
        return Linearisation(x, np.asarray(residuals, float), np.asarray(jacobian, float))

    def _gain(self, x: Vector, p: Vector) -> float:
        return self.function(x) - self.function(self._fit.box.move(x, p))

    def _is_acceptable(self, x: Vector, p: Vector, wanted: float) -> bool:
        """Whether f falls by `wanted`. Where all that p promises is rounding, J knows better."""
        here = self._here(x)
        gain = self._gain(x, p)
        blur = ROUNDINGS * here.rounding
        return gain > wanted or (abs(float(here.gradient @ p)) <= blur and gain >= -blur)

    def __nl_new_evaluator__(self, budget: Budget, start: Vector) -> tuple[Calls, Evaluator]:
        validation.require_callable("residuals", self.__nl_function__)
        if self._jacobian is not None:
            validation.require_callable("jacobian", self._jacobian)
        for name in ("gradient", "hessian", "hessian_product"):
            if getattr(self, f"__nl_{name}__") is not None:
                raise TypeError(f"a fit takes no {name}: give `jacobian`, that of the residuals")
        self._forget()
        calls = ResidualCalls(self.__nl_functions__(), self._jacobian, budget)
        return calls, ResidualEvaluator(calls, start, self.__nl_box__, self.differences)

    def _forget(self) -> None:
        self._model = self._earlier = self._checked = None
        self._before = 0.0

    def __nl_complete__(self, result: Result) -> FitResult:
        names = own_names(self.__nl_function__, self.size)
        with np.errstate(all="ignore"):
            return as_fit(result, self._fit, self._checked, self.known_deviations, names)
