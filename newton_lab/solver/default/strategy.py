"""What `minimize` does when no method is named."""

import enum
import warnings
from collections.abc import Iterator

import attrs
import numpy as np

from newton_lab.check import derivatives, messages
from newton_lab.check.finding import Finding, Guide
from newton_lab.core.arrays import Vector
from newton_lab.core.result import ConvergenceWarning
from newton_lab.core.status import CutShort, PointKind, Status
from newton_lab.core.steps import Step
from newton_lab.evaluation.differences import Differences, as_differences
from newton_lab.evaluation.operator import Curvature
from newton_lab.models.measure import Source
from newton_lab.run.method import IterativeMethod
from newton_lab.search.line import LineSearch, RunLine
from newton_lab.search.names import as_line_search
from newton_lab.solver.default.course import Course, Steering, is_dense
from newton_lab.solver.default.differences import AdaptiveDifferences
from newton_lab.solver.default.survey import first_look


class Action(enum.Enum):
    STOP = enum.auto()
    DESCEND = enum.auto()
    CHECK = enum.auto()


def next_action(finding: Finding) -> Action:
    """A lower point is gone on from. At a kink the check's own restart has descended already."""
    if finding.lower is None or (
        finding.verdict.kind is not PointKind.NOT_STATIONARY and finding.is_rough
    ):
        return Action.STOP
    return Action.CHECK if finding.is_rough else Action.DESCEND


def _as_search(search: LineSearch | type[LineSearch] | str | None) -> LineSearch | None:
    return None if search is None else as_line_search(search)


@attrs.define(slots=False, eq=False)
class DefaultMethod(IterativeMethod):
    """Descend, check, and go on from what the check shows; docs/default.md describes it."""

    differences: Differences = attrs.field(
        default=AdaptiveDifferences(), kw_only=True, converter=as_differences
    )
    line_search: LineSearch | None = attrs.field(default=None, kw_only=True, converter=_as_search)

    def default_stop(self, tolerance: float) -> None:
        return None

    def iterate(self) -> Iterator[Step]:
        evaluator = self._evaluator
        steering = self._steering()
        look = first_look(evaluator, steering.gradient, is_dense(self.size, steering))
        guide = Guide(origin=self.start_point, doubts_gradient=self.check_gradient)
        remark = self._check_derivatives(look.sizes)
        if remark:
            guide = attrs.evolve(guide, source=Source.GRADIENT)
            steering = steering._replace(hessian=None)
        course, action = Course(evaluator, steering, look, self.eps, guide), Action.DESCEND
        while action is not Action.STOP:
            if action is Action.DESCEND:
                yield from course.descend()
            finding = course.check()
            if (action := next_action(finding)) is not Action.STOP:
                yield course.go_on(finding)
        verdict = yield from course.finish(finding)
        return attrs.evolve(verdict, message=verdict.message + remark)

    def _steering(self) -> Steering:
        evaluator = self._evaluator
        is_adaptive = isinstance(self.differences, AdaptiveDifferences)
        gradient = evaluator.gradient if evaluator.has_gradient else None
        if self._overrides("gradient") or not (gradient or is_adaptive):
            gradient = self.gradient
        hessian = evaluator.curvature if evaluator.has_hessian else None
        if self._overrides("hesse_matrix"):
            hessian = lambda x: Curvature.of_array(np.asarray(self.hesse_matrix(x)))
        search = self.line_search
        rule = search and (
            lambda d: search.find_step(RunLine(self, evaluator, d.here.x, d.p, d.guess))
        )
        return Steering(gradient, hessian, rule, self.gradient)

    def _check_derivatives(self, sizes: Vector) -> str:
        ev, x = self._evaluator, self.start_point
        if (
            ev.has_gradient
            and self.check_gradient
            and derivatives.suspects_gradient(ev, x, sizes, ev.has_hessian)
        ):
            if complaint := derivatives.find_wrong_gradient(ev, x, sizes):
                raise CutShort(Status.WRONG_GRADIENT, messages.wrong_gradient(complaint).message)
        if ev.has_hessian and x.size <= 200 and derivatives.suspects_hessian(ev, x, sizes):
            if complaint := derivatives.find_wrong_hessian(ev, x, sizes):
                warnings.warn(f"{complaint} It is not used.", ConvergenceWarning, stacklevel=8)
                return f" {complaint} It was not used."
        return ""
