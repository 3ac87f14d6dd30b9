"""One run of the SQP method: descend, check the point, and continue from any better one."""

from collections.abc import Generator, Iterator

from newton_lab.constraints.check import derivatives
from newton_lab.constraints.check.finding import Finding
from newton_lab.constraints.check.verdict import examine_constrained
from newton_lab.constraints.judge import ConstrainedJudge
from newton_lab.core.arrays import Vector
from newton_lab.core.status import Status, Verdict
from newton_lab.core.steps import Step

# After a check, the radius is at least this, so that a descent that had stalled can move again.
RADIUS_AFTER_CHECK = 0.1
# The run ends after this many checks in a row at points that are no better than an earlier one.
MAX_FRUITLESS_CHECKS = 3


class SqpSolver:
    """The loop that alternates SQP descents with checks of their last points.

    The descent belongs to `judge`, which must also test a point at which a stop rule ends the run.
    A step is named "sqp", "probe" if it goes to a better point that a check found, or "projection"
    if it goes to the point that is finally reported.
    """

    def __init__(self, judge: ConstrainedJudge) -> None:
        self._judge, self._problem = judge, judge.problem
        self._descent = judge.descent
        self._x, self._tests_derivatives = judge.problem.start, judge.checks_gradient

    def run(self) -> Generator[Step, None, Verdict]:
        """Yield all the steps, and return the verdict on the last point."""
        yield from self._descend()
        finding, fruitless, best = examine_constrained(self._descent), 0, self._problem.best
        while finding.better is not None and fruitless < MAX_FRUITLESS_CHECKS:
            yield from self._resume(finding, finding.better)
            finding = examine_constrained(self._descent)
            fruitless = 0 if self._problem.best.rank < best.rank else fruitless + 1
            best = self._problem.best
        if finding.verdict.status is Status.INFEASIBLE:
            finding = finding._replace(x=self._problem.best.x)
        if (finding.x != self._x).any():
            yield self._step_to(finding.x, 1.0, "projection")
        return finding.verdict

    def _descend(self) -> Iterator[Step]:
        """Yield the steps of the descent. End the run if x runs off or a derivative is wrong."""
        descent, before = self._descent, self._descent.point
        for alpha in descent.steps():
            yield self._step_to(descent.point.x, alpha, "sqp")
            if self._tests_derivatives and derivatives.is_suspicious(before, descent.point):
                derivatives.require_right_derivatives(descent.point)
                self._tests_derivatives = False
            before = descent.point
        if descent.is_running_off:
            raise self._judge.endless_fall()

    def _resume(self, finding: Finding, better: Vector) -> Iterator[Step]:
        """Yield the step to the better point and a descent from there. Go back if that raised f."""
        descent = self._descent
        if finding.axes is not None:  # the check has measured the curvature along these
            descent.hessian = descent.hessian.with_unit_curvature(finding.axes)
        descent.jump_to(better, RADIUS_AFTER_CHECK)
        if finding.verdict.status is Status.STALLED:  # forward differences may have misled it
            descent.use_central_differences()
        start = descent.point
        yield self._step_to(better, 1.0, "probe")
        yield from self._descend()
        if start.is_feasible and descent.point is not start and descent.fun_if_feasible > start.fun:
            # In noise or at a kink, only the check makes progress.
            descent.jump_to(better, RADIUS_AFTER_CHECK)
            yield self._step_to(better, 1.0, "probe")

    def _step_to(self, x: Vector, alpha: float, name: str) -> Step:
        """Return the step from the last point to x."""
        values, move, self._x = self._problem.values(x), x - self._x, x
        details = {"violation": self._problem.violations(values).max(initial=0)}
        return Step(alpha, x, move / alpha, float(values[0]), method=name, details=details)
