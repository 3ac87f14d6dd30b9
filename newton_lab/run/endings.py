"""Choose the point that a run's result reports, and get the verdict that belongs to it.

A result is the method's own best point. It is never a probe of the end check, and where f has risen
on the way it is not simply the last step.
"""

import contextlib
import math
from collections.abc import Iterator
from typing import NamedTuple

from newton_lab.core.arrays import Vector
from newton_lab.core.status import CutShort, Status, Verdict
from newton_lab.core.steps import Steps
from newton_lab.evaluation.evaluator import Evaluator
from newton_lab.run.descent_history import DescentHistory
from newton_lab.run.distance import find_nearby_minimum
from newton_lab.run.judge import Judge

# An earlier step counts as better than the last one only if its f is lower by this fraction. Below
# that, rounding decides the order, and the later point is usually the nearer to the minimum.
MIN_RELATIVE_LEAD = 1e-14
# With these statuses f fell without end, and the message reports the lowest value that was seen.
ENDLESS_FALLS = frozenset({Status.UNBOUNDED, Status.PLATEAU})
# These can come in the middle of an iteration, whose trials would be lost with it. The result is
# then the lowest point that the method evaluated, whether or not it had stepped there.
MID_ITERATION = ENDLESS_FALLS | {Status.MAX_EVALUATIONS, Status.MAX_SECONDS, Status.INTERRUPTED}


class Ending(NamedTuple):
    """A verdict on the run, the point that goes with it, and any measured distance to a minimum."""

    verdict: Verdict
    x: Vector
    fun: float
    distance: float = math.nan

    def with_remark(self, remark: str) -> "Ending":
        """Return the ending with a sentence added to its message."""
        verdict = self.verdict._replace(message=f"{self.verdict.message} {remark}")
        return self._replace(verdict=verdict)


class Endings:
    """The ways in which one run can end. `steps` is always the run's record so far."""

    def __init__(
        self, evaluator: Evaluator, history: DescentHistory, eps: float, judge: Judge
    ) -> None:
        self._evaluator, self._history, self._eps = evaluator, history, eps
        self.judge = judge
        self._at_lowest: Ending | None = None

    def by_check(self, steps: Steps) -> Ending:
        """Return the end check's ending at the last step, or at an earlier one that is better."""
        return self._or_lowest_step(self._at_last_step(steps), steps)

    def by_users_rule(self, steps: Steps) -> Ending:
        """Return the ending where the user's rule was met, with the distance to a near minimum."""
        ending, nearby = self._at_last_step(steps), None
        if ending.verdict.status is Status.STALLED:
            # The rule has ended the run, so a budget that runs out now costs only the distance.
            with contextlib.suppress(CutShort), self._probing():
                nearby = find_nearby_minimum(self._evaluator, ending.x, self._eps)
        if nearby is None:
            return ending
        message = (
            f"Stop rule met, about {nearby.distance:.0e} from the minimum. That is short of a "
            f"minimum: Newton steps from here lower f by another {nearby.reduction:.1e}. Use a "
            "tighter stop rule to come nearer."
        )
        verdict = ending.verdict._replace(message=message)
        return ending._replace(verdict=verdict, distance=nearby.distance)

    def by_own_verdict(self, verdict: Verdict, steps: Steps) -> Ending:
        """Return the ending of a method that has run the end check itself."""
        self.judge.accept(self._history.progress.x, verdict)
        ending, evaluator = self._at_last_step(steps), self._evaluator
        if ending.verdict.status is Status.STALLED:  # the probes were the method's own
            return Ending(ending.verdict, evaluator.best_x, evaluator.best_fun)
        return ending

    def by_late_success(self, steps: Steps) -> Ending | None:
        """Return a success if the last iteration that was allowed reached a minimum, else None."""
        progress = self._history.progress
        with self._probing():
            verdict = self.judge.late_success(progress, self._history.last_move, steps)
        if verdict is None:
            return None
        ending = Ending(verdict, progress.x, progress.fun)
        with contextlib.suppress(CutShort):
            ending = self._or_lowest_step(ending, steps)
        return ending

    def cut_short(self, verdict: Verdict) -> Ending:
        """Return the ending of a run that could not go on, at the method's own best point."""
        evaluator, x, fun = self._evaluator, self._history.lowest_x, self._history.lowest_fun
        if verdict.status in MID_ITERATION:
            x, fun = evaluator.best_x, evaluator.best_fun
        return Ending(verdict, x, fun if math.isfinite(fun) else evaluator.start_fun)

    def _at_last_step(self, steps: Steps) -> Ending:
        progress = self._history.progress
        with self._probing():
            verdict = self.judge.verdict(progress, self._history.last_move, steps)
        return Ending(verdict, progress.x, progress.fun)

    def _or_lowest_step(self, ending: Ending, steps: Steps) -> Ending:
        """Return the ending at the method's lowest step if f has risen since, or else `ending`.

        A stationary point that the method has converged to is not given up for a lower point on a
        slope, which would tell the user less.
        """
        status, history = ending.verdict.status, self._history
        has_risen = ending.fun - history.lowest_fun > MIN_RELATIVE_LEAD * abs(ending.fun)
        if not has_risen or status not in (Status.CONVERGED, Status.STALLED):
            return ending
        if self._at_lowest is None or self._at_lowest.x is not history.lowest_x:
            with self._probing():
                verdict = self.judge.verdict(*history.at_lowest(), steps)
            self._at_lowest = Ending(verdict, history.lowest_x, history.lowest_fun)
        lowest = self._at_lowest.verdict.status
        return self._at_lowest if lowest in (status, Status.CONVERGED) else ending

    @contextlib.contextmanager
    def _probing(self) -> Iterator[None]:
        """Keep the points that are evaluated meanwhile from becoming the run's best point."""
        evaluator = self._evaluator
        best = evaluator.best_x, evaluator.best_fun
        try:
            yield
        except CutShort as cut:
            if cut.verdict.status in ENDLESS_FALLS:
                best = evaluator.best_x, evaluator.best_fun
            raise
        finally:
            evaluator.best_x, evaluator.best_fun = best
