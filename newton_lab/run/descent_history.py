"""What the driver remembers of a run's steps: the last, the lowest, and how long x has stood still.

A non-monotone method, such as Barzilai and Borwein's, lets f rise on the way. Its last point need
not be its best, and one rise does not show that it has finished. A damped method refuses a trial by
taking alpha = 0 and then makes another, so one null step does not show that either. The rules that
tell these cases from a method that is stuck are ours.
"""

import math

import attrs
import numpy as np

from newton_lab.core.arrays import Vector, norm
from newton_lab.core.steps import Step
from newton_lab.run.stop import Progress

# A method has stopped gaining once f has stayed above its lowest value this many times longer than
# in any earlier rise.
PATIENCE_FACTOR = 2
# A run ends after this many refused trials in a row. A damping that doubles after each of them has
# then grown by thirty orders of magnitude.
MAX_REFUSALS = 100
# A run ends after this many other null steps in a row. The first may precede a restart.
MAX_PAUSES = 2


class DescentHistory:
    """The state of a run after its last step.

    `progress` is what stop rules see. `has_stopped_gaining` says that the last step did not lower f
    and that later ones probably will not. `repeats_refusal` says that the last two trials were both
    refused along the same direction.
    """

    def __init__(self, progress: Progress) -> None:
        self.progress, self._before = progress, progress.x
        self.lowest_x, self.lowest_fun = progress.x, progress.fun
        self._arrival_at_lowest = progress.x, progress.step_length, progress.change
        self._steps_since_lowest = self._longest_rise = self._pauses = self._refusals = 0
        self._refused_direction: Vector | None = None
        self.has_stopped_gaining = self.repeats_refusal = False

    @property
    def last_move(self) -> Vector:
        """The change of x in the last step."""
        return self.progress.x - self._before

    def begin(self, start_fun: float) -> None:
        """Take note of f at the start."""
        self.progress.fun = self.lowest_fun = start_fun

    def add(self, step: Step, length: float, has_searched: bool) -> None:
        """Take note of a step of this length. `has_searched` says that a line search made it.

        A line search returns 0 only if no step helps, so its null step is not a refused trial.
        """
        progress, last_fun = self.progress, self.progress.fun
        change = abs(step.fun - last_fun)
        progress.step_length = step.x_spread if step.x_spread > length else length
        progress.change = step.fun_spread if step.fun_spread > change else change
        self._before, progress.x, progress.fun = progress.x, step.x, step.fun
        if not (progress.step_length or step.alpha or has_searched) and step.p.any():
            self._add_refusal(step.p)
            return
        self._pauses = 0 if progress.step_length else self._pauses + 1
        self._refusals, self._refused_direction, self.repeats_refusal = 0, None, False
        if step.fun > self.lowest_fun:
            self._steps_since_lowest += 1
        else:
            self._longest_rise = max(self._longest_rise, self._steps_since_lowest)
            self.lowest_x, self.lowest_fun, self._steps_since_lowest = step.x, step.fun, 0
            self._arrival_at_lowest = self._before, progress.step_length, progress.change
        is_overdue = self._steps_since_lowest > PATIENCE_FACTOR * self._longest_rise
        is_futile = step.fun == last_fun or (step.fun > last_fun and is_overdue)
        self.has_stopped_gaining = is_futile and not step.x_spread

    def at_lowest(self) -> tuple[Progress, Vector]:
        """Return the progress as it was at the lowest step, and the move that led there."""
        before, length, change = self._arrival_at_lowest
        x, fun = self.lowest_x, self.lowest_fun
        progress = attrs.evolve(self.progress, x=x, fun=fun, step_length=length, change=change)
        return progress, x - before

    def why_stuck(self) -> str:
        """Return a sentence if the method has stood still for too long, and otherwise ""."""
        if self._refusals >= MAX_REFUSALS:
            return f"The method refused {MAX_REFUSALS} trials in a row by taking alpha = 0."
        return "The method's last steps did not move x." if self._pauses >= MAX_PAUSES else ""

    def _add_refusal(self, direction: Vector) -> None:
        # Stop rules get the length of the trial, since 0 would tell them that x has converged.
        self.progress.step_length, self.progress.change = norm(direction), math.inf
        last, self._refused_direction = self._refused_direction, direction
        self.repeats_refusal = last is not None and np.array_equal(last, direction)
        self._refusals += 1
        self.has_stopped_gaining = False
