"""What a run knows of f's derivatives at its end. It is too big, and too alive, for a `Result`."""

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import NamedTuple

from newton_lab.core.arrays import Vector
from newton_lab.core.status import Verdict


class Measured(NamedTuple):
    """`gradient` answers from the run's cache, and calls the user's functions only beyond that."""

    verdict: Verdict
    gradient: Callable[[Vector], Vector]


_WANTED: ContextVar[list[Measured] | None] = ContextVar("measured", default=None)


@contextlib.contextmanager
def last_measured() -> Iterator[list[Measured]]:
    """A list that holds the run to end last in this block, which is the outermost one."""
    found: list[Measured] = []
    token = _WANTED.set(found)
    try:
        yield found
    finally:
        _WANTED.reset(token)


def offer(measured: Measured) -> None:
    if (found := _WANTED.get()) is not None:
        found[:] = [measured]
