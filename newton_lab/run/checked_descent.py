"""The outer loop of every solver that tests its own result: descend, check, and continue.

The end check tests whether a point is a local minimiser. Where it is not, the check has usually
met a lower point, and the solver continues from there. That is how it leaves a saddle, and how it
recovers from a descent that stopped too early.
"""

from collections.abc import Generator, Iterator
from typing import Protocol

from newton_lab.check.outcome import CheckResult, LowerPoint
from newton_lab.core.status import Verdict
from newton_lab.core.steps import Step


class CheckedSolver(Protocol):
    """A solver that keeps its own current point."""

    def descend(self) -> Iterator[Step]:
        """Yield steps from the current point until it is worth checking."""

    def check(self) -> CheckResult:
        """Return the result of the end check at the current point."""

    def resume(self, result: LowerPoint) -> Iterator[Step]:
        """Yield the step to the check's lower point, and any descent from there."""

    def finish(self, result: CheckResult) -> Generator[Step, None, Verdict]:
        """Yield any last steps that the check has made cheap, and return the final verdict."""


def descend_and_check(solver: CheckedSolver) -> Generator[Step, None, Verdict]:
    """Yield all the solver's steps, and return the verdict on its last point."""
    yield from solver.descend()
    while isinstance(result := solver.check(), LowerPoint):
        yield from solver.resume(result)
    return (yield from solver.finish(result))
