"""The first hook of a run, which may evaluate f and so may be cut short like any other."""

from collections.abc import Callable, Iterator
from typing import cast

import numpy as np

from newton_lab.core.status import CutShort
from newton_lab.core.steps import Step
from newton_lab.evaluation.answers import UserStopIteration
from newton_lab.run.driver import Driven


def prepared(method: Driven, hook: Callable[[], None]) -> Driven:
    """What to drive after calling the hook: the method, unless the run has ended already."""
    try:
        with np.errstate(all="ignore"):
            hook()
    except (CutShort, UserStopIteration, KeyboardInterrupt) as ending:
        return cast(Driven, _Ended(method, ending))
    return method


class _Ended:
    """Stands in for a half-prepared method, and hands the driver the ending to report."""

    stop = max_iterations = None

    def __init__(self, method: Driven, ending: BaseException) -> None:
        self._method, self._ending = method, ending

    def __getattr__(self, name: str) -> object:
        return getattr(self._method, name)

    def default_stop(self, tolerance: float) -> None:
        return None

    def iterate(self) -> Iterator[Step]:
        raise self._ending
