"""The outer loop that the penalty, barrier and augmented Lagrangian methods share."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping

import attrs
import numpy as np

from newton_lab.constraints.check.derivatives import require_right_derivatives
from newton_lab.core import validation
from newton_lab.core.arrays import Vector
from newton_lab.core.steps import Step
from newton_lab.methods.constrained.base import AbstractConstrainedMethod
from newton_lab.run.method import IterativeMethod
from newton_lab.solver.default.strategy import DefaultMethod
from newton_lab.solver.penalty.inner import InnerRuns, Penalty, as_inner_method

# A run ends when its weight has grown or shrunk by this factor, as f or the penalty is then lost in
# the rounding of their sum.
MAX_WEIGHT_RATIO = 1e20


@attrs.define(slots=False, eq=False)
class AbstractPenaltyMethod(AbstractConstrainedMethod):
    """Minimise f + penalty by the method `inner`, change the weight, and repeat.

    `weight` is the first weight, and `inner_options` go to each inner run. A step is one inner
    run, and its details are the "weight" and the largest "violation" of a constraint.
    """

    inner: type[IterativeMethod] = attrs.field(
        default=DefaultMethod, kw_only=True, converter=as_inner_method
    )
    inner_options: Mapping[str, object] | None = attrs.field(default=None, kw_only=True)
    weight: float = attrs.field(default=1.0, kw_only=True, validator=validation.positive)

    @abstractmethod
    def penalty(self, values: Vector, weight: float, multipliers: Vector) -> tuple[float, Vector]:
        """Return the term to add to f where the constraints have these values, and its gradient.

        The gradient is with respect to the values. Its negative at the end of one inner run
        estimates the Lagrange multipliers, which the next run gets as `multipliers`.
        """

    @abstractmethod
    def next_weight(self, weight: float, violation: float, previous_violation: float) -> float:
        """Return the weight of the next inner run, given the violation after the last two.

        The violation is infinite after a run that diverged because its penalty was too weak.
        """

    def excess(self, values: Vector) -> Vector:
        """Return how far each value lies above its upper limit, or negatively below its lower."""
        return values - np.clip(values, *self.limits)

    def iterate(self) -> Iterator[Step]:
        """Yield the result of each inner run."""
        judge = self.__nl_judge__()
        runs = InnerRuns(judge, self.inner, self.inner_options or {})
        if judge.checks_gradient:
            require_right_derivatives(judge.descent.point)
        last, weight = judge.problem.start, self.weight
        x, multipliers = self.__nl_first_point__(runs), np.zeros(judge.problem.count)
        violation = self.__violation(last)
        while x is not None and 1 / MAX_WEIGHT_RATIO <= weight / self.weight <= MAX_WEIGHT_RATIO:
            found = runs.minimize(_with_arguments(self.penalty, weight, multipliers), x)
            previous, violation = violation, math.inf
            if found is not None:
                x, violation = found, self.__violation(found)
                details = {"weight": weight, "violation": violation}
                # While x is infeasible, a short step must not pass for convergence. Stop rules
                # take `x_spread` as the least length of the step.
                yield Step(1.0, x, x - last, self.function(x), x_spread=violation, details=details)
                multipliers = -self.penalty(self.constraint_values(x), weight, multipliers)[1]
            used, weight = weight, float(self.next_weight(weight, violation, previous))
            if not weight > 0:
                raise ValueError(f"next_weight must return a positive number, got {weight}")
            if weight == used and (x == last).all():
                return
            last = x

    def __nl_first_point__(self, runs: InnerRuns) -> Vector | None:
        """Return the start of the first inner run, or None if there is none."""
        return self.__nl_judge__().problem.start

    def __violation(self, x: Vector) -> float:
        """Return the largest violation of a constraint at x."""
        return float(np.abs(self.excess(self.constraint_values(x))).max(initial=0))


def _with_arguments(
    penalty: Callable[[Vector, float, Vector], tuple[float, Vector]],
    weight: float,
    multipliers: Vector,
) -> Penalty:
    """Return the penalty as a function of the constraints' values alone."""
    return lambda values: penalty(values, weight, multipliers)
