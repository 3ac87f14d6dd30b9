"""Work on a user's executor: every job is done, and no job's failure harms another."""

from __future__ import annotations

import contextlib
import operator
import os
import pickle
import sys
import time
import traceback
from collections.abc import Callable, Generator, Iterable
from typing import TYPE_CHECKING, Generic, Protocol, TypeVar, cast

import numpy as np

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

Job = TypeVar("Job")
Answer = TypeVar("Answer")

# On a worker: the batches in which it met Ctrl-C. A pool cannot cancel what it has queued.
_INTERRUPTED: set[str] = set()


class DaskClient(Protocol):
    """A `distributed.Client`, as far as we use it."""

    def get_executor(self, **options: object) -> Executor: ...


def as_executor(executor: Executor | DaskClient) -> Executor:
    """The executor itself, or a Dask client's."""
    if not isinstance(executor, type):
        if hasattr(executor, "get_executor"):
            return executor.get_executor(pure=False)
        if hasattr(executor, "submit"):
            return executor
    raise TypeError(
        f"executor must be a concurrent.futures.Executor or a Dask Client, got {executor!r:.60}"
    )


def outcomes(
    executor: Executor,
    work: Callable[[Job], Answer],
    jobs: Iterable[Job],
    deadline: float | None = None,
) -> Generator[Answer | Exception, None, None]:
    """Each job's answer, or the `Exception` that it raised, in the order of the jobs.

    It ends early rather than wait past `deadline`, a reading of `time.monotonic()`. However it
    ends, closing included, the jobs that have not begun are cancelled.
    """
    batch = os.urandom(16).hex()
    tasks = (_Task(work, job, batch, number) for number, job in enumerate(jobs))
    if _only_maps(executor):
        yield from map(_unwrapped, executor.map(operator.call, list(tasks)))
        return
    futures: list[Future[Answer | _Failure] | Exception] = []
    try:
        for task in tasks:
            futures.append(attempt(executor.submit, task))
        for future in futures:
            if isinstance(future, Exception):
                yield future
            elif deadline is None or _is_done_by(future, deadline):
                yield _opened(future)
            else:
                return
    finally:
        for future in reversed(futures):  # from the far end, which no worker is about to take
            if not isinstance(future, Exception):
                future.cancel()


def attempt(work: Callable[[Job], Answer], job: Job) -> Answer | Exception:
    try:
        return work(job)
    except Exception as error:
        return error


def _is_done_by(future: Future[Answer], deadline: float) -> bool:
    with contextlib.suppress(Exception):  # a timeout, or a cancelling that `_opened` reports
        future.exception(max(0.0, deadline - time.monotonic()))
    return future.done()


def _opened(future: Future[Answer | _Failure]) -> Answer | Exception:
    return _unwrapped(attempt(lambda _: future.result(), None))


def _only_maps(executor: Executor) -> bool:
    """Return whether the executor implements `map` alone, so that its jobs cannot be cancelled."""
    from concurrent.futures import Executor

    return getattr(executor.submit, "__func__", None) is Executor.submit


def _unwrapped(answer: Answer | _Failure | Exception) -> Answer | Exception:
    if not isinstance(answer, _Failure):
        return answer
    if isinstance(answer.error, Exception):
        return answer.error
    raise answer.error


class _Task(Generic[Job, Answer]):
    """One job, under a name of its own: Dask does equal tasks once, though f may be random."""

    def __init__(self, work: Callable[[Job], Answer], job: Job, batch: str, number: int) -> None:
        self._work, self._job, self._batch, self._number = work, job, batch, number
        self.__name__ = "newton_lab"  # for Dask's dashboard

    def __dask_tokenize__(self) -> tuple[str, int]:
        return self._batch, self._number

    def __call__(self) -> Answer | _Failure:
        if self._batch in _INTERRUPTED:
            return _Failure(KeyboardInterrupt())
        try:
            # A worker does not inherit the run's setting, and overflow at a trial is routine.
            with np.errstate(all="ignore"):
                return self._work(self._job)
        except BaseException as error:
            if isinstance(error, KeyboardInterrupt):
                _INTERRUPTED.add(self._batch)
            return _Failure(error)


class _Failure:
    """An exception on its way back. One that fails to unpickle would break a whole pool."""

    def __init__(self, error: BaseException) -> None:
        self.error = error

    def __reduce__(self) -> tuple[Callable[..., _Failure], tuple[object, ...]]:
        error, cls = self.error, type(self.error)
        dumps = sys.modules.get("cloudpickle", pickle).dumps  # Dask's, for a notebook's classes
        forms = [attempt(dumps, form) for form in (error, (cls, error.args, vars(error)))]
        builtin = next(base for base in cls.__mro__ if base.__module__ == "builtins")
        notes = [str(note) for note in getattr(error, "__notes__", ())]
        trace = "".join(traceback.format_exception(error))
        pickles = [form for form in forms if isinstance(form, bytes)]
        return _arrived, (pickles, cls.__name__, builtin, str(error), notes, trace)


def _arrived(
    pickles: list[bytes],
    name: str,
    builtin: type[BaseException],
    message: str,
    notes: list[str],
    trace: str,
) -> _Failure:
    """The exception itself if it comes through with its message, else one that reads the same."""
    for form in pickles:
        with contextlib.suppress(Exception):
            error = _unpickled(form)
            if str(error) == message:
                break
    else:
        base = Exception if issubclass(builtin, BaseExceptionGroup) else builtin
        error = base.__new__(type(name, (base,), {"__str__": lambda _: message}))
    if notes:
        error.__notes__ = notes
    error.__cause__ = RuntimeError(f"on the worker:\n{trace}")
    return _Failure(error)


def _unpickled(form: bytes) -> BaseException:
    found = pickle.loads(form)
    if isinstance(found, BaseException):
        return found
    cls, arguments, state = found
    error = cast(BaseException, cls.__new__(cls))  # its __init__ does not take its own `args`
    error.args = arguments
    vars(error).update(state)
    return error
