"""What `minimize` does when no method is named."""

import enum
from collections.abc import Generator, Iterator

import attrs
import numpy as np

from newton_lab.check import derivatives, messages
from newton_lab.check.finding import Finding, Guide
from newton_lab.core.arrays import Vector
from newton_lab.core.status import CutShort, PointKind, Status, Verdict
from newton_lab.core.steps import Step
from newton_lab.evaluation.differences import Differences, as_differences
from newton_lab.evaluation.operator import Curvature
from newton_lab.models.descent import Descent
from newton_lab.models.measure import Source
from newton_lab.models.newton import MOST_DIAGONALISED, MOST_FACTORISED
from newton_lab.run.method import IterativeMethod, overrides
from newton_lab.search.line import Line, LineSearch
from newton_lab.search.names import as_line_search
from newton_lab.solver.default.course import Course, Steering
from newton_lab.solver.default.differences import AdaptiveDifferences
from newton_lab.solver.default.survey import FirstLook, look_at_few, look_at_many


class Action(enum.Enum):
    STOP = enum.auto()
    DESCEND = enum.auto()
    CHECK = enum.auto()


def next_action(finding: Finding) -> Action:
    """A lower point is gone on from. At a kink the check's own restart has descended already."""
    if finding.lower is None:
        return Action.STOP
    if not finding.is_rough:
        return Action.DESCEND
    return Action.CHECK if finding.verdict.kind is PointKind.NOT_STATIONARY else Action.STOP


def _as_search(search: LineSearch | type[LineSearch] | str | None) -> LineSearch | None:
    return None if search is None else as_line_search(search)


@attrs.define(slots=False, eq=False)
class DefaultMethod(IterativeMethod):
    """Descend, check, and go on from what the check shows; docs/default.md describes it.

    It takes `bounds`. `Step.method` tells what took each step. A `line_search` replaces its own,
    and rules out the trust region.
    """

    takes_bounds = True

    differences: Differences = attrs.field(
        default=AdaptiveDifferences(), kw_only=True, converter=as_differences
    )
    line_search: LineSearch | None = attrs.field(default=None, kw_only=True, converter=_as_search)

    def default_stop(self, tolerance: float) -> None:
        return None

    def iterate(self) -> Iterator[Step]:
        return self._loop()

    def _loop(self) -> Generator[Step, None, Verdict]:
        """Its verdict goes to the driver, which then need not check x again."""
        (course, remark), action = self._set_out(), Action.DESCEND
        while True:
            if action is Action.DESCEND:
                yield from course.descend()
            finding = course.check()
            if (action := next_action(finding)) is Action.STOP or finding.lower is None:
                break
            yield course.go_on(finding, finding.lower)
        verdict = yield from course.finish(finding)
        if self.stop is not None and verdict.status is Status.CONVERGED:
            yield from course.polish(finding)
        return verdict._replace(message=verdict.message + remark)

    def _set_out(self) -> tuple[Course, str]:
        """Size up the variables, and set aside a Hessian that is wrong or does not pay."""
        evaluator, steering = self.__nl_state__.evaluator, self._steering()
        evaluator.value(evaluator.start)
        look = self._first_look(steering)
        guide = Guide(
            origin=evaluator.start,
            first_noise=look.noise,
            doubts_gradient=self.__nl_state__.checks_gradient,
        )
        self._try_gradient(look.sizes)
        if remark := self._try_hessian(look.sizes, steering):
            guide = guide._replace(source=Source.GRADIENT)
            steering = steering._replace(hessian=None)
        return Course(evaluator, steering, look, self.eps, guide), remark

    def _steering(self) -> Steering:
        evaluator = self.__nl_state__.evaluator
        is_adaptive = isinstance(self.differences, AdaptiveDifferences)
        is_plain = evaluator.has_gradient and not overrides(self, "gradient")
        has_gradient = evaluator.has_gradient or overrides(self, "gradient") or not is_adaptive
        hessian = evaluator.curvature if evaluator.has_hessian else None
        return Steering(
            evaluator.gradient if is_plain else self.gradient,
            has_gradient,
            self._overridden_hessian if overrides(self, "hesse_matrix") else hessian,
            self._search if self.line_search else None,
        )

    def _overridden_hessian(self, x: Vector) -> Curvature:
        return Curvature.of_array(np.asarray(self.hesse_matrix(x)))

    def _search(self, descent: Descent) -> float:
        assert self.line_search is not None
        line = Line(self, descent.here.x, descent.p, descent.guess)
        return self.line_search.find_step(line)

    def _first_look(self, steering: Steering) -> FirstLook:
        evaluator, x = self.__nl_state__.evaluator, self.__nl_state__.evaluator.start
        if steering.method(evaluator) in ("lbfgs", "newton-cg"):
            return look_at_many(
                x, steering.gradient(x), steering.hessian and steering.hessian(x).diagonal()
            )
        look = look_at_few(evaluator, evaluator.has_hessian)
        return look._replace(gradient=None) if steering.has_gradient else look

    def _try_gradient(self, sizes: Vector) -> None:
        evaluator, x = self.__nl_state__.evaluator, self.__nl_state__.evaluator.start
        is_suspect = (
            self.__nl_state__.checks_gradient
            and evaluator.has_gradient
            and derivatives.suspects_gradient(evaluator, x, sizes)
        )
        if is_suspect and (complaint := derivatives.find_wrong_gradient(evaluator, x, sizes)):
            raise CutShort(Status.WRONG_GRADIENT, messages.wrong_gradient(complaint).message)

    def _try_hessian(self, sizes: Vector, steering: Steering) -> str:
        """Why it is not used, if it is not."""
        evaluator = self.__nl_state__.evaluator
        x, complaint = evaluator.start, None
        if not evaluator.has_hessian or overrides(self, "hesse_matrix"):
            return ""
        if x.size > MOST_FACTORISED and evaluator.curvature(x).array is not None:
            return (
                " Only the first Hessian's diagonal was used: at this size it pays only if sparse."
            )
        if x.size > MOST_DIAGONALISED and evaluator.has_gradient:
            complaint = derivatives.find_wrong_products(evaluator, x, sizes)
        elif x.size <= MOST_DIAGONALISED and derivatives.suspects_hessian(evaluator, x, sizes):
            complaint = derivatives.find_wrong_hessian(evaluator, x, sizes)
        if complaint:
            derivatives.warn_of_unused(complaint)
        return f" {complaint} It was not used." if complaint else ""
