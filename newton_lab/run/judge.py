"""The verdict on where a run stands: the end check's, unless the run as a whole says more."""

import contextlib

import numpy as np

from newton_lab.check.hints import Hints
from newton_lab.check.tolerances import MIN_X_TOLERANCE, RELATIVE_F_TOLERANCE
from newton_lab.check.verdict import examine
from newton_lab.core.arrays import Vector, every, generic_direction, largest
from newton_lab.core.status import CutShort, Status, Verdict, spelled
from newton_lab.core.steps import Steps
from newton_lab.evaluation.evaluator import Evaluator
from newton_lab.run.stop import Progress

# A fall to this many times the first values of f, with no sharp minimum there, is a pole.
ABYSS = 1e15
# The variables that run off are those that have moved by this part of the furthest, or more.
RUNNING = 1e-3
# x runs off along an asymptote if f has come down to this part of its start, yet not past zero.
LEVELLED = 0.01
# f tends to zero if its last step more than halved it, and this part of its fall is left.
VANISHED = 1e-9
# Beyond this size, a spent run is not checked if one gradient would cost more than the whole run.
CHEAP_SIZE = 1000


class Judge:
    """It checks each point once."""

    def __init__(self, evaluator: Evaluator, eps: float, checks_gradient: bool) -> None:
        self._evaluator, self._eps = evaluator, eps
        self._hints = Hints(start=evaluator.start, checks_gradient=checks_gradient)
        self._last: tuple[Vector, Verdict] | None = None

    def accept(self, x: Vector, verdict: Verdict) -> None:
        """Take the verdict of a method that has run the end check itself."""
        self._last = x, verdict

    def verdict(self, progress: Progress, move: Vector, steps: Steps) -> Verdict:
        """`move` is the last step. Raises `CutShort` if f is unbounded."""
        evaluator, x, fun = self._evaluator, progress.x, progress.fun
        if self._last is None or not (self._last[0] is x or every(self._last[0] == x)):
            total = evaluator.start_fun - fun
            to_zero = abs(fun) < min(progress.change, VANISHED * total)
            hints = self._hints._replace(
                total_reduction=total, recent_move=move, tends_to_zero=to_zero
            )
            self._last = x, examine(evaluator, x, self._eps, hints).verdict
        verdict = self._last[1]
        is_abyss = fun < 0 and fun < -ABYSS * largest(steps.values[:2]) < 0
        is_blocked = evaluator.saw_minus_infinity and verdict.status is not Status.CONVERGED
        if is_blocked or (is_abyss and not verdict.has_valid_model):
            raise self.endless_fall()
        return verdict

    def late_success(self, progress: Progress, move: Vector, steps: Steps) -> Verdict | None:
        """When the iterations are spent: the last step may have been the one that arrived."""
        evaluator = self._evaluator
        if not evaluator.has_gradient and move.size > max(evaluator.counts[0], CHEAP_SIZE):
            return None
        with contextlib.suppress(CutShort):
            if not self._plainly_falls(progress, move):
                verdict = self.verdict(progress, move, steps)
                return verdict if verdict.status is Status.CONVERGED else None
        return None

    def endless_fall(self) -> CutShort:
        evaluator = self._evaluator
        moves = np.abs(evaluator.best_x - evaluator.start) / np.maximum(np.abs(evaluator.start), 1)
        running = evaluator.named(moves >= RUNNING * moves.max())
        is_near_zero = 0 <= evaluator.best_fun < LEVELLED * evaluator.start_fun
        if not evaluator.saw_minus_infinity and (is_near_zero or evaluator.is_never_negative):
            return CutShort(
                Status.PLATEAU,
                f"f fell ever more slowly to {evaluator.best_fun:.3g}, and {spelled(running)} "
                "running off. It may have no minimum at a finite point; start nearer to one.",
                running,
            )
        return CutShort(
            Status.UNBOUNDED,
            f"f appears to be unbounded below: it fell to {evaluator.best_fun:.3g} with no minimum "
            f"in sight, and {spelled(running)} running off. Check the signs in f, or start nearer "
            "to a local minimum.",
            running,
        )

    def _plainly_falls(self, progress: Progress, move: Vector) -> bool:
        """Whether f is lower just beyond the distance that a success vouches for."""
        evaluator, x, fun = self._evaluator, progress.x, progress.fun
        sizes, reach = evaluator.x_scale(x), 2 * max(self._eps, MIN_X_TOLERANCE)
        margin = RELATIVE_F_TOLERANCE * min(abs(fun), abs(evaluator.start_fun - fun))
        for p in (move, generic_direction(x.size) * sizes):
            length = largest(p / sizes)
            for alpha in (reach / length, -reach / length) if length else ():
                if evaluator.value(evaluator.along(x, p, alpha)) < fun - margin:
                    return True
        return False
