"""How a run ended, and what kind of point it ended at."""

import enum
import math

import attrs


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


class PointKind(enum.StrEnum):
    """What f looks like around a point."""

    MINIMUM = "minimum"
    MAXIMUM = "maximum"
    SADDLE = "saddle"
    PLATEAU = "plateau"
    NOT_STATIONARY = "not-stationary"
    UNKNOWN = "unknown"


@attrs.frozen
class Verdict:
    """The judgement on a run.

    `distance` estimates how far the minimum is, relative to x. `is_sharp` marks a minimum at which
    f is smooth and curves upward in every direction.
    """

    status: Status
    message: str
    kind: PointKind = PointKind.UNKNOWN
    distance: float = math.inf
    is_sharp: bool = False


class CutShort(BaseException):
    """Ends a run from any depth. Not an `Exception`, so a hook's own handlers let it through."""

    def __init__(self, status: Status, message: str) -> None:
        super().__init__(message)
        self.verdict = Verdict(status, message)
