"""How a run ended, and what kind of point it ended at."""

import enum
import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from newton_lab.core.arrays import Vector


class Status(enum.StrEnum):
    """Why a run ended. Only `CONVERGED` is a success."""

    CONVERGED = "converged"
    MAXIMUM = "maximum"
    SADDLE = "saddle"
    PLATEAU = "plateau"
    STALLED = "stalled"
    UNBOUNDED = "unbounded"
    DIVERGED = "diverged"
    NON_FINITE = "non-finite"
    WRONG_GRADIENT = "wrong-gradient"
    BOUNDARY = "boundary"
    MAX_ITERATIONS = "max-iterations"
    MAX_EVALUATIONS = "max-evaluations"
    MAX_SECONDS = "max-seconds"
    CALLBACK = "callback"
    INTERRUPTED = "interrupted"
    INFEASIBLE = "infeasible"


class PointKind(enum.StrEnum):
    """What f looks like around a point."""

    MINIMUM = "minimum"
    MAXIMUM = "maximum"
    SADDLE = "saddle"
    PLATEAU = "plateau"
    NOT_STATIONARY = "not-stationary"
    UNKNOWN = "unknown"


Variables: TypeAlias = tuple[int | str, ...]
"""Variables by their names if f has any, as a formula does, and else by their indices."""
# A message lists no more variables than this.
MOST_SPELLED = 8


def own_names(function: object, size: int) -> tuple[str, ...]:
    """The function's own names for its variables; none if it has none."""
    names = getattr(function, "variables", ())
    return tuple(map(str, names)) if isinstance(names, tuple) and len(names) == size else ()


def spelled(variables: Variables) -> str:
    """The subject of a sentence, with its verb: "x[0] is", "a and b are"."""
    names = [name if isinstance(name, str) else f"x[{name}]" for name in variables]
    if len(names) > MOST_SPELLED:
        names[MOST_SPELLED - 1 :] = [f"{len(names) - MOST_SPELLED + 1} more"]
    return f"{', '.join(names[:-1])} and {names[-1]} are" if len(names) > 1 else f"{names[0]} is"


class Verdict(NamedTuple):
    """The judgement on a run.

    `distance` estimates how far the minimum is, relative to x. `has_valid_model` marks a minimum
    at which a positive definite quadratic model was found to predict f.
    """

    status: Status
    message: str
    kind: PointKind = PointKind.UNKNOWN
    distance: float = math.inf
    has_valid_model: bool = False
    undetermined: Variables = ()
    inverse: Callable[[Vector], Vector] | None = None
    """v ↦ H⁻¹·v, as far as the check measured it, or else as the run's model has it."""
    gradient: Callable[[Vector], Vector] | None = None
    """The gradient at a point beside x, by the check's model; NaN where that has no slope."""


class CutShort(BaseException):
    """Ends a run from any depth. Not an `Exception`, so a hook's own handlers let it through."""

    def __init__(self, status: Status, message: str, undetermined: Variables = ()) -> None:
        super().__init__(message)
        self.verdict = Verdict(status, message, undetermined=undetermined)
