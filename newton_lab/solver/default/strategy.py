"""What `minimize` does when no method is named."""

import warnings
from collections.abc import Iterator

import attrs

from newton_lab.check import messages
from newton_lab.check.derivatives import check_derivatives
from newton_lab.core.result import ConvergenceWarning
from newton_lab.core.status import CutShort, Status
from newton_lab.core.steps import Step
from newton_lab.evaluation.differences import Differences, as_differences
from newton_lab.evaluation.objective import Objective
from newton_lab.run.method import IterativeMethod
from newton_lab.search.line import LineSearch
from newton_lab.search.names import as_line_search
from newton_lab.solver.default.differences import AdaptiveDifferences
from newton_lab.solver.default.limited_memory import LimitedMemoryDescent
from newton_lab.solver.default.newton import NewtonDescent
from newton_lab.solver.default.position import Position
from newton_lab.solver.default.quasi_newton import QuasiNewtonDescent
from newton_lab.solver.default.settling import Descent, settle
from newton_lab.solver.default.survey import Survey

# Above this many variables the O(n³) work of an iteration outweighs the iterations that it saves.
MOST_DENSE = 200
# A first trial moves no variable by more than its size; on a second attempt, by this part of it.
CAUTIOUS_CAP = 0.2


def _as_search(search: LineSearch | type[LineSearch] | str | None) -> LineSearch | None:
    return None if search is None else as_line_search(search)


@attrs.define(slots=False, eq=False)
class DefaultMethod(IterativeMethod):
    """A strategy made of the other methods; docs/default.md describes it.

    It sizes up the variables, checks any supplied derivatives, and descends by BFGS, a trust region
    or L-BFGS until a measured model of f shows a minimum. A run that ends on a plateau is repeated
    once with shorter steps. `Step.method` tells which method took each step. A `line_search`
    replaces its own, and rules out the trust region.
    """

    differences: Differences = attrs.field(
        default=AdaptiveDifferences(), kw_only=True, converter=as_differences
    )

    line_search: LineSearch | None = attrs.field(default=None, kw_only=True, converter=_as_search)

    def default_stop(self, tolerance: float) -> None:
        return None

    def iterate(self) -> Iterator[Step]:
        objective = self._objective = Objective(self._evaluator, self.differences)
        survey = Survey(objective) if self.size <= MOST_DENSE else None
        remark = self._check_derivatives()
        position = Position(objective, self.eps)
        verdict = yield from settle(position, self._descent(position, survey, is_cautious=False))
        if verdict.status is Status.PLATEAU and position.fallen > 0 and survey is not None:
            plateau, plateau_fun = position.x, position.fun
            yield position.move_to(self.start_point, "restart")
            second = yield from settle(position, self._descent(position, survey, is_cautious=True))
            if position.fun < plateau_fun:
                verdict = second
            else:
                yield position.move_to(plateau, "restart")
        return attrs.evolve(verdict, message=verdict.message + remark)

    def _descent(self, position: Position, survey: Survey | None, is_cautious: bool) -> Descent:
        calls, cap = self._objective, CAUTIOUS_CAP if is_cautious else 1.0
        if survey is None:
            return LimitedMemoryDescent(position, self.line_search)
        self._objective.differences = self.differences
        survey.apply()
        if calls.has_hessian and self.line_search is None:
            return NewtonDescent(position, cap)
        inverse_hessian = cap * survey.inverse_hessian(is_cautious)
        return QuasiNewtonDescent(position, inverse_hessian, cap, self.line_search)

    def _check_derivatives(self) -> str:
        """A wrong gradient ends the run. A wrong Hessian is set aside, and remarked on."""
        calls = self._objective
        calls.has_hessian &= self.size <= MOST_DENSE
        about_gradient, about_hessian = check_derivatives(self._objective, self.start_point)
        if about_gradient:
            raise CutShort(Status.WRONG_GRADIENT, messages.wrong_gradient(about_gradient).message)
        if not about_hessian:
            return ""
        calls.has_hessian = False
        warnings.warn(f"{about_hessian} It is not used.", ConvergenceWarning, stacklevel=8)
        return f" {about_hessian} It was not used."
