"""Where the strategy stands, shared by its stages."""

import enum
import math
from collections.abc import Generator, Iterator
from typing import TypeAlias, TypeVar

import attrs
import numpy as np

from newton_lab.check.verdict import NEAR_ENOUGH
from newton_lab.core.arrays import EPSILON, Vector, largest
from newton_lab.core.matrix import FullMatrix
from newton_lab.core.steps import Recorder, Step
from newton_lab.evaluation.objective import Objective
from newton_lab.run.method import IterativeMethod

M = TypeVar("M", bound=IterativeMethod)


class Ending(enum.Enum):
    """Why a descent handed back."""

    ARRIVED = enum.auto()
    STALLED = enum.auto()
    OVERDUE = enum.auto()


Descending: TypeAlias = Generator[Step, None, Ending]


class Position:
    """The current point. Methods borrowed through it share the run's counts and budgets."""

    def __init__(self, objective: Objective, eps: float) -> None:
        self.objective, self.eps = objective, eps
        self.x, self.fun = objective.start, objective.value(objective.start)
        self._first_sizes = objective.sizes(self.x)

    @property
    def sizes(self) -> Vector:
        return self.objective.sizes(self.x)

    def borrow(self, cls: type[M], **options: object) -> M:
        """A method that starts here."""
        method = cls(self.objective.value, self.eps, self.x, **options)  # type: ignore[arg-type]
        method._objective, method._evaluator = self.objective, self.objective.evaluator
        method.function, method.gradient = self.objective.value, self.objective.gradient
        method.hesse_matrix = lambda x: FullMatrix(self.objective.hessian(x))
        return method

    def follow(self, method: IterativeMethod, name: str) -> Iterator[Step]:
        """The method's steps under this name, for as long as they lower f."""
        recorder = Recorder(self.x, math.nan)
        method.steps = recorder.steps
        for step in method.iterate():
            if not (step.fun < self.fun or step.x_spread):
                return
            recorder.append(step, 0.0, (0, 0, 0))
            self.x, self.fun = step.x, step.fun
            yield attrs.evolve(step, method=name)

    def move_to(self, x: Vector, name: str) -> Step:
        step = Step(1.0, x, x - self.x, self.objective.value(x), method=name)
        self.x, self.fun = step.x, step.fun
        return step

    @property
    def fallen(self) -> float:
        return self.objective.start_fun - self.fun

    @property
    def has_run_off(self) -> bool:
        """Whether some variable has grown out of all proportion to its start."""
        return largest(self.x / self._first_sizes) > 1e4

    def bears_out(self, step: Step, ratio: float) -> bool:
        """Whether a step that gained `ratio` of its promise rules out a gradient that is biased."""
        bias = abs(1 - ratio) * abs(step.alpha) * largest(step.p / self.sizes) / 2
        return 0.5 < ratio < 1.5 and bias <= NEAR_ENOUGH

    def resize(self, curvatures: Vector) -> None:
        """Forget a start value that proved far too large, given the Hessian's diagonal.

        A variable's typical size becomes that at which it bends f as much as any other does now.
        """
        bend = max(largest(curvatures * self.x * self.x), min(1.0, self.fallen))
        if bend > 0:
            sizes = np.maximum(np.sqrt(bend / np.abs(curvatures)), 1e-100 * self._first_sizes)
            self.objective.typical = np.fmin(self._first_sizes, sizes)

    def is_within(self, tolerance: float, p: Vector, decrease: float) -> bool:
        """Whether a Newton step p that would gain `decrease` is negligible.

        A short step is not enough, since x may be large only by a shift: the gain must be small
        beside the fall so far. Unless the step is tiny, the gain must be small beside f too, or
        beside 1 where f tends to zero, since from afar any polynomial looks like a singular bowl.
        """
        height, length = abs(self.fun), largest(p / self.sizes)
        if decrease <= 2 * EPSILON * height:
            return True
        unit = max(height, 1.0) if decrease > 0.01 * height else height
        unit = self.fallen if length <= tolerance / 10 else min(self.fallen, unit)
        # The step is then taken, and as it squares the error it may be far longer than tolerance.
        longest = max(tolerance, min(80 * tolerance, NEAR_ENOUGH))
        return decrease <= 1e3 * tolerance**2 * unit and length <= longest
