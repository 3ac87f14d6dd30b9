"""The base of the methods that minimise f = r·r from the residuals r and their Jacobian J.

A hook is a member that a subclass may override, such as `get_fit_direction` or `get_alpha`. Members
named `__nl_name__` are the library's own, and are spelt so to leave other names to subclasses.
"""

import functools
from abc import abstractmethod
from collections.abc import Iterator
from typing import ClassVar, cast

import attrs
import numpy as np

from newton_lab.check.fit.covariance import with_covariance
from newton_lab.check.fit.verdict import FitCheck
from newton_lab.core import validation
from newton_lab.core.arrays import EPSILON, Array, Vector, every, largest, sealed
from newton_lab.core.fit import FitResult
from newton_lab.core.matrix import FullMatrix
from newton_lab.core.result import Result
from newton_lab.core.status import own_names
from newton_lab.core.steps import Step
from newton_lab.evaluation.calls import Budget, Calls, Functions
from newton_lab.evaluation.differences import Differences, as_differences
from newton_lab.evaluation.evaluator import Evaluator
from newton_lab.evaluation.jacobians import ForwardThenCentral
from newton_lab.evaluation.linearisation import Linearisation
from newton_lab.evaluation.residual_calls import Jacobian, ResidualCalls, Residuals
from newton_lab.evaluation.residuals import ResidualEvaluator
from newton_lab.methods.least_squares.descent import FitDescent
from newton_lab.methods.least_squares.solver import FitSolver
from newton_lab.methods.newton.base import AbstractNewtonMethod
from newton_lab.run.method import overrides


@attrs.define(slots=False, eq=False)
class AbstractLeastSquaresMethod(AbstractNewtonMethod):
    """Newton's method for f = r·r with JᵀJ for the Hessian: p = get_fit_direction(J, r).

    `function` returns the residuals r. An overridden `get_direction` is asked instead, with JᵀJ
    and Jᵀr. `known_deviations` says that each residual is already divided by the standard deviation
    of its observation. `eps` is the relative accuracy that is wanted in x.
    """

    takes_bounds = True
    __nl_descent_class__: ClassVar[type[FitDescent]] = FitDescent

    __nl_function__: Residuals = attrs.field(alias="function")  # type: ignore[assignment]
    eps: float = attrs.field(validator=validation.positive)
    start_point: Vector = attrs.field(converter=validation.as_start)
    __nl_jacobian__: Jacobian | None = attrs.field(default=None, kw_only=True, alias="jacobian")
    known_deviations: bool = attrs.field(default=False, kw_only=True, validator=validation.flag)
    differences: Differences = attrs.field(
        default=ForwardThenCentral(), kw_only=True, converter=as_differences
    )

    @abstractmethod
    def get_fit_direction(self, jacobian: Array, residuals: Vector) -> Vector:
        """Return a p that makes ‖residuals + jacobian·p‖ small. Any bounds will cut the step."""

    def get_alpha(self, xk: Vector, pk: Vector) -> float:
        """Return the first of 1, ½, ¼, … that lowers f enough, or else 0."""
        return self.__nl_descent__.step_length(xk, pk)

    def residuals(self, x: Vector) -> Vector:
        """Return r(x). An override defines the residuals for the whole fit.

        A call of the user's function counts towards the run's evaluations.
        """
        evaluator = self.__nl_descent__.evaluator
        if np.iscomplexobj(x):  # the complex step, through an override
            return evaluator.calls.complex_residuals(x)  # type: ignore[arg-type, return-value]
        x = evaluator.as_point(x)
        if evaluator.residual_source is evaluator.calls:
            return evaluator.residuals(x)
        return evaluator.calls.residuals(x, every(x == evaluator.start))

    def jacobian(self, x: Vector) -> Array:
        """Return J(x), from the user or from differences. An override defines J for the fit.

        The calls of the user's functions count towards the run's evaluations.
        """
        evaluator = self.__nl_descent__.evaluator
        with np.errstate(all="ignore"):  # as in a run
            if evaluator.jacobian_source is evaluator.calls:
                return evaluator.linearised(evaluator.as_point(x)).jacobian
            return evaluator.jacobian_from(evaluator.calls, evaluator.as_point(x))

    def hesse_matrix(self, x: Vector) -> FullMatrix:
        """Return 2JᵀJ, which stands in for the Hessian of f."""
        jacobian = self.jacobian(x)
        return FullMatrix(2 * jacobian.T @ jacobian)

    def default_stop(self, tolerance: float) -> None:
        """Return None: a fit needs no stopping rule, since `iterate` tests convergence itself."""

    def iterate(self) -> Iterator[Step]:
        """Yield the steps of the fit, until the optimality test accepts x or gives up."""
        state, descent = self.__nl_state__, self.__nl_descent__
        # `state.evaluator` obeys an override of `function`, and `state.given` does not.
        check = FitCheck(descent.evaluator, state.evaluator, self.eps, state.checks_gradient)
        eps, start = self.eps, state.given.start
        if self.stop is not None:  # that rule ends the run, at any step, or else rounding does
            eps = EPSILON
            check.check_jacobian(start)
        hooks = ("get_direction", "gradient", "hesse_matrix")
        is_newton = any(overrides(self, hook, AbstractLeastSquaresMethod) for hook in hooks)
        try_step = functools.partial(self.__try_step, is_newton)
        return FitSolver(descent, try_step, check, eps, start).run()

    def run(self) -> FitResult:
        """Run from the start and return the fit, whatever the outcome."""
        return cast(FitResult, super().run())

    def __try_step(self, is_newton: bool, here: Linearisation) -> Step:
        """Return the step that the hooks choose, which stays at `here.x` if they reject it."""
        if is_newton:
            p = sealed(self.__newton_direction(here.x))
        else:
            p = sealed(self.get_fit_direction(here.jacobian, here.residuals))
        return self.step_along(here.x, p, self.get_alpha(here.x, p))

    def __newton_direction(self, x: Vector) -> Vector:
        """Return the direction from `get_direction` for the matrix JᵀJ and the gradient Jᵀr.

        A variable on an active bound gets a zero gradient and no coupling, so it does not move.
        Unless the user chose a `pivot_threshold`, the rounding error of the matrix serves as one.
        """
        matrix, gradient = np.asarray(self.hesse_matrix(x)) / 2, self.gradient(x) / 2
        held = self.__nl_box__.held(x, gradient)
        matrix = np.where(held | held[:, None], np.diag(held * largest(matrix)), matrix)
        gradient = np.where(held, 0.0, gradient)
        threshold = self.pivot_threshold or EPSILON * largest(matrix)
        return self.get_direction(FullMatrix(matrix), gradient, threshold, -gradient)

    @functools.cached_property
    def __nl_descent__(self) -> FitDescent:
        """Return the state that the hooks share from step to step. A new evaluator resets it."""
        # `given` evaluates the user's functions, whatever f a subclass has defined.
        evaluator = cast(ResidualEvaluator, self.__nl_state__.given)
        return self.__nl_descent_class__(evaluator, lambda x: self.function(x))

    def __getstate__(self) -> dict[str, object]:
        return {
            key: item for key, item in super().__getstate__().items() if key != "__nl_descent__"
        }

    def __nl_new_evaluator__(self, budget: Budget, start: Vector) -> tuple[Calls, Evaluator]:
        """Return the counter of the user's calls, and a new evaluator that obeys overrides."""
        validation.require_callable("residuals", self.__nl_function__)
        if self.__nl_jacobian__ is not None:
            validation.require_callable("jacobian", self.__nl_jacobian__)
        for name in ("gradient", "hessian", "hessian_product"):
            if getattr(self, f"__nl_{name}__") is not None:
                raise TypeError(f"a fit takes no {name}: give `jacobian`, that of the residuals")
        vars(self).pop("__nl_descent__", None)
        calls = ResidualCalls(self.__nl_functions__(), self.__nl_jacobian__, budget)
        evaluator = ResidualEvaluator(calls, start, self.__nl_box__, self.differences)
        if overrides(self, "residuals", AbstractLeastSquaresMethod):
            evaluator.residual_source = ResidualCalls(Functions(self.residuals), None, budget)
        if overrides(self, "jacobian", AbstractLeastSquaresMethod):
            evaluator.jacobian_source = ResidualCalls(calls.functions, self.jacobian, budget)
            evaluator.has_jacobian = evaluator.is_exact = True
        return calls, evaluator

    def __nl_complete__(self, result: Result) -> FitResult:
        """Return the result with the residuals, the Jacobian and the covariance added.

        `descent.checked` holds r and J where the optimality test ended. `names` are the variables'
        names, if the user's function carries any.
        """
        names, descent = own_names(self.__nl_function__, self.size), self.__nl_descent__
        with np.errstate(all="ignore"):
            return with_covariance(
                result, descent.evaluator, descent.checked, self.known_deviations, names
            )
