"""Choose the point that a run with constraints reports.

Without constraints a lower f always marks the better point. Here it may only mark a point that is
further outside, so a run ends at its last step, and one that is cut short at the best feasible
point.
"""

import contextlib
from collections.abc import Iterator

from newton_lab.constraints.judge import ConstrainedJudge
from newton_lab.core.status import Verdict
from newton_lab.core.steps import Steps
from newton_lab.run.endings import Ending, Endings


class ConstrainedEndings(Endings):
    """The ways in which a run with constraints can end. `judge` tests its last point."""

    judge: ConstrainedJudge

    def by_users_rule(self, steps: Steps) -> Ending:
        """Return the ending at the point where the user's stop rule was met."""
        return self._at_last_step(steps)

    def by_own_verdict(self, verdict: Verdict, steps: Steps) -> Ending:
        """Return the ending of a method that has tested its last point itself."""
        self.judge.accept(self._history.progress.x, verdict)
        return self._at_last_step(steps)

    def cut_short(self, verdict: Verdict) -> Ending:
        """Return the ending at the lowest feasible point, or else at the least infeasible one."""
        start = self._evaluator.start, self._evaluator.start_fun
        return Ending(verdict, *self.judge.best_point(*start))

    def _or_lowest_step(self, ending: Ending, steps: Steps) -> Ending:
        """Return `ending`, since an earlier step with a lower f is usually an infeasible one."""
        return ending

    @contextlib.contextmanager
    def _probing(self) -> Iterator[None]:
        """Keep the points that the judge evaluates from becoming the run's best point."""
        problem = self.judge.problem
        best = problem.best
        try:
            yield
        finally:
            problem.best = best
