"""The loop of every least-squares method: take steps until the fit has converged, then check it.

A descent is a sequence of steps from one start or restart. It ends when it has converged, when no
step lowers f = r·r (it is stalled), or when it reaches its limit on trial steps (it is overdue). If
differences for the Jacobian J of the residuals r may be the cause, it starts again with more
accurate ones. The end check then tests whether x is a local minimiser. It may return a
`LowerPoint`, from which a new descent starts.
"""

import contextlib
import enum
from collections.abc import Callable, Generator, Iterator

import attrs
import numpy as np

from newton_lab.check.fit.termination import has_converged, is_jacobian_too_coarse, root_with_zeros
from newton_lab.check.fit.verdict import FitCheck
from newton_lab.check.outcome import Accepted, CheckResult, LowerPoint
from newton_lab.core.arrays import Vector, every
from newton_lab.core.status import CutShort, Status, Verdict
from newton_lab.core.steps import Step
from newton_lab.evaluation.linearisation import ROUNDING_MARGIN, Linearisation
from newton_lab.methods.least_squares.descent import FitDescent
from newton_lab.run.checked_descent import descend_and_check

# A descent that is still going after this many trial steps has the user's Jacobian checked.
TRIALS_BEFORE_JACOBIAN_CHECK = 20
# A descent in n variables is overdue after n + 1 times this many trial steps. The end check can
# then follow a narrow valley with longer steps.
MAX_TRIALS_PER_VARIABLE = 30
# Where f changes only by its rounding, a descent is stalled once the predicted reduction exceeds
# this fraction of that of the last such step.
MAX_CONTRACTION = 0.9


class _End(enum.Enum):
    """Why a descent ended."""

    CONVERGED = enum.auto()
    STALLED = enum.auto()
    OVERDUE = enum.auto()


@attrs.define(eq=False)
class FitSolver:
    """A fit that is at the point x, in the form that `descend_and_check` drives.

    `try_step` returns the method's step from a linearisation. A descent has converged when its
    steps are below the relative accuracy `eps`.
    """

    descent: FitDescent
    try_step: Callable[[Linearisation], Step]
    end_check: FitCheck
    eps: float
    x: Vector
    _previous_fun: float = 0.0  # f before the last step
    _is_creeping: bool = False  # the last descent was overdue, and had lowered f

    def run(self) -> Generator[Step, None, Verdict]:
        """Yield all the steps of the fit, and return the status and message for its last point.

        If the user's Jacobian proves wrong, the fit makes one more descent with differences, and
        then raises the `CutShort` that reports the mistake.
        """
        # A variable with a large offset, such as a date, gets a scale smaller than its magnitude.
        self.descent.evaluator.find_origins(self.x)
        try:
            return (yield from descend_and_check(self))
        except CutShort as cut:
            if cut.verdict.status is Status.WRONG_GRADIENT:
                self.descent.evaluator.drop_jacobian()
                with contextlib.suppress(CutShort):
                    yield from self.descend()
            raise

    def descend(self) -> Iterator[Step]:
        """Yield steps until a descent ends for a reason that better differences cannot cure."""
        evaluator, function = self.descent.evaluator, self.descent.function
        while True:
            fun = function(self.x)
            end = yield from self._steps()
            self._is_creeping = end is _End.OVERDUE and function(self.x) < fun
            if end is _End.CONVERGED:
                is_coarse = is_jacobian_too_coarse(
                    evaluator, self.descent.measure(self.x), self.eps
                )
                if not (is_coarse and evaluator.switch_to_central(self.x)):
                    return
            elif not (evaluator.switch_to_central(self.x) or evaluator.widen_for_noise(self.x)):
                return

    def check(self) -> CheckResult:
        """Return the result of the end check at x.

        If it accepts x after an overdue descent that lowered f, a `LowerPoint` at x itself is
        returned instead, so that the fit goes on.
        """
        result = self.end_check.examine(self.descent.measure(self.x), self._previous_fun)
        if self._is_creeping and isinstance(result, Accepted):
            # f was still falling, along a valley that is too narrow for the check to see.
            return LowerPoint(result.verdict, result.tolerances, lower=self.x)
        return result

    def resume(self, result: LowerPoint) -> Iterator[Step]:
        """Yield the step to the check's lower point, and a new descent from there."""
        yield from self._move_to(result.lower)
        yield from self.descend()
        # Within noise a descent may end higher than it began, and the run would then cycle.
        yield from self._move_to(min(self.x, result.lower, key=self.descent.function))

    def finish(self, result: CheckResult) -> Generator[Step, None, Verdict]:
        """Yield the last step, if the check has one, and return the verdict."""
        checked = self.descent.evaluator.linearised(self.x)
        yield from self._move_to(self.x if result.lower is None else result.lower)
        self.descent.checked = checked
        return result.verdict

    def _move_to(self, x: Vector) -> Iterator[Step]:
        """Yield the step to x, unless the fit is there already."""
        p, self.x = x - self.x, x
        if p.any():
            yield Step(1.0, x, p, self.descent.function(x))

    def _steps(self) -> Generator[Step, None, _End]:
        """Yield the accepted steps of one descent, and return why it ended."""
        descent, last_predicted = self.descent, np.inf
        model = descent.restart(self.x)
        for trial in range(1, MAX_TRIALS_PER_VARIABLE * (self.x.size + 1) + 1):
            if trial == TRIALS_BEFORE_JACOBIAN_CHECK:
                self.end_check.check_jacobian(self.x)
            if not (here := model.here).is_finite:
                return _End.STALLED
            # Near a root of r, variables that tend to zero are set to exactly zero.
            if (root := root_with_zeros(descent.evaluator, model, self.eps)) is not None:
                yield from self._move_to(root)
                model = descent.restart(root)
                continue
            if not here.fun or has_converged(model, self.eps):
                if here.is_measured:
                    return _End.CONVERGED
                model = descent.measure(self.x)
                continue
            step = self.try_step(here)
            if not every(step.x == here.x):
                self.x, self._previous_fun = step.x, descent.function(here.x)
                yield step
                if abs(step.fun - self._previous_fun) <= ROUNDING_MARGIN * here.rounding:
                    predicted = -float(here.gradient.dot(model.full_step))
                    if predicted > MAX_CONTRACTION * last_predicted:
                        return _End.STALLED
                    last_predicted = predicted
            if (following := descent.advance(model, step)) is None:
                return _End.STALLED
            model = following
        return _End.OVERDUE
