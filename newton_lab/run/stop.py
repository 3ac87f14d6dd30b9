"""Stop rules. They combine with & and |."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

import attrs

from newton_lab.core import validation
from newton_lab.core.arrays import Vector, norm
from newton_lab.core.settings import as_typed


@attrs.define(eq=False)
class Progress:
    """What a stop rule sees, at the start and after each step.

    `step_length` is ‖Δx‖ and `change` is |Δf|; both are infinite at the start.
    """

    _gradient: Callable[[Vector], Vector] = attrs.field(alias="gradient", repr=False)
    x: Vector
    fun: float
    step_length: float = math.inf
    change: float = math.inf

    @property
    def gradient(self) -> Vector:
        """The gradient at x, computed only if a rule asks."""
        return self._gradient(self.x)


class StopRule(ABC):
    """Says when a run has gone far enough. Whether it found a minimum is checked afterwards."""

    __slots__ = ()

    @abstractmethod
    def is_met(self, progress: Progress) -> bool: ...

    def __and__(self, other: StopRule) -> StopRule:
        return _Both(self, other) if isinstance(other, StopRule) else NotImplemented

    def __or__(self, other: StopRule) -> StopRule:
        return _Either(self, other) if isinstance(other, StopRule) else NotImplemented

    def __str__(self) -> str:
        return as_typed(self)

    def __bool__(self) -> bool:
        raise TypeError("combine stop rules with & and |; `and` and `or` would drop one of them")


@attrs.frozen
class GradientNorm(StopRule):
    """‖g‖ < tolerance."""

    __nl_name__ = "gradient-norm"

    tolerance: float = attrs.field(validator=validation.positive)

    def is_met(self, progress: Progress) -> bool:
        return norm(progress.gradient) < self.tolerance


@attrs.frozen
class StepLength(StopRule):
    """‖Δx‖ < tolerance, times 1 + ‖x‖ if `relative`."""

    __nl_name__ = "step-length"

    tolerance: float = attrs.field(validator=validation.positive)
    relative: bool = attrs.field(default=False, kw_only=True, validator=validation.flag)

    def is_met(self, progress: Progress) -> bool:
        unit = 1 + norm(progress.x) if self.relative else 1.0
        return progress.step_length < self.tolerance * unit


@attrs.frozen
class ValueChange(StopRule):
    """|Δf| < tolerance, times 1 + |f| if `relative`."""

    __nl_name__ = "value-change"

    tolerance: float = attrs.field(validator=validation.positive)
    relative: bool = attrs.field(default=False, kw_only=True, validator=validation.flag)

    def is_met(self, progress: Progress) -> bool:
        unit = 1 + abs(progress.fun) if self.relative else 1.0
        return progress.change < self.tolerance * unit


@attrs.frozen
class TargetValue(StopRule):
    """f ≤ target + tolerance, for a known least value."""

    __nl_name__ = "target-value"

    target: float = attrs.field(validator=validation.finite)
    tolerance: float = attrs.field(validator=validation.positive)

    def is_met(self, progress: Progress) -> bool:
        return progress.fun <= self.target + self.tolerance


@attrs.frozen(repr=False)
class _Both(StopRule):
    left: StopRule
    right: StopRule

    def is_met(self, progress: Progress) -> bool:
        return self.left.is_met(progress) and self.right.is_met(progress)

    def __repr__(self) -> str:
        return f"({self.left!r} & {self.right!r})"

    def __str__(self) -> str:
        return f"{_operand(self.left, _Either)} & {_operand(self.right, _Either)}"


@attrs.frozen(repr=False)
class _Either(StopRule):
    left: StopRule
    right: StopRule

    def is_met(self, progress: Progress) -> bool:
        return self.left.is_met(progress) or self.right.is_met(progress)

    def __repr__(self) -> str:
        return f"({self.left!r} | {self.right!r})"

    def __str__(self) -> str:
        return f"{_operand(self.left, _Both)} | {_operand(self.right, _Both)}"


def _operand(rule: StopRule, other_operator: type[StopRule]) -> str:
    """Return the rule as text, in brackets if it is a combination by the other operator."""
    return f"({rule})" if isinstance(rule, other_operator) else str(rule)
