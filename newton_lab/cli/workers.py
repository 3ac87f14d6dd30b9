"""The executor that --jobs or --scheduler asks for."""

import argparse
import contextlib
import functools
import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from multiprocessing.connection import Connection
from typing import ParamSpec, TypeVar

import numpy as np

from newton_lab.cli import user_files
from newton_lab.core.executors import as_executor
from newton_lab.core.extras import require_extra
from newton_lab.core.validation import require_count

P = ParamSpec("P")
T = TypeVar("T")

# How long a job may still run once nobody waits for it.
_GRACE_SECONDS = 0.2
# A process holds this outside its jobs: ended halfway through a reply, it would hang the pool.
_BETWEEN_JOBS = threading.Lock()


@contextlib.contextmanager
def executor_for(arguments: argparse.Namespace) -> Iterator[Executor | None]:
    jobs, address = getattr(arguments, "jobs", None), getattr(arguments, "scheduler", None)
    if address is not None:
        with _cluster(address.strip()) as cluster:
            yield _WithUserFiles(cluster, _load_and_call)
    elif jobs is None or require_count("--jobs", jobs) == 1:
        yield None
    else:
        with _processes(jobs) as pool:
            yield _WithUserFiles(pool, _call_until_alarm)


@contextlib.contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    require_extra("distributed", "dask")
    from distributed import Client

    connect = functools.partial(Client, address, timeout=10)
    try:
        try:
            client = connect()
        except AssertionError:  # Dask's greeting came mixed with news of another client's tasks
            client = connect()
    except OSError as error:
        raise ValueError(f"no Dask scheduler answers at {address!r}") from error
    with client:
        yield as_executor(client)


@contextlib.contextmanager
def _processes(count: int) -> Iterator[Executor]:
    """A pool that does not wait for its jobs at the end, as after Ctrl-C or a spent budget."""
    alarm, bell = multiprocessing.Pipe(duplex=False)
    with alarm, bell:
        pool = ProcessPoolExecutor(count, initializer=_prepare_process, initargs=(alarm,))
        try:
            yield pool
        finally:
            timer = threading.Timer(_GRACE_SECONDS, bell.send, [None])
            timer.start()
            pool.shutdown(cancel_futures=True)
            timer.cancel()
            timer.join()


def _prepare_process(alarm: Connection) -> None:
    def exit_on_alarm() -> None:
        with contextlib.suppress(OSError):  # the command itself is gone
            alarm.poll(None)
        with _BETWEEN_JOBS:
            os._exit(1)

    sys.stdout = sys.stderr
    np.random.seed()  # noqa: NPY002  # or forked processes would all draw the same numbers
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C is the command's to deal with
    _BETWEEN_JOBS.acquire()
    threading.Thread(target=exit_on_alarm, daemon=True).start()


def _call_until_alarm(sources: user_files.Sources, job: bytes) -> object:
    _BETWEEN_JOBS.release()
    try:
        return _load_and_call(sources, job)
    finally:
        _BETWEEN_JOBS.acquire()


def _load_and_call(sources: user_files.Sources, job: bytes) -> object:
    for name, (path, source) in sources.items():
        user_files.load_module(name, path, source)
    function, args, kwargs = pickle.loads(job)
    return function(*args, **kwargs)


class _WithUserFiles(Executor):
    """Sends the user's files along with each job, since a worker cannot import them."""

    def __init__(
        self, executor: Executor, call: Callable[[user_files.Sources, bytes], object]
    ) -> None:
        self._executor, self._call = executor, call

    def submit(self, fn: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> Future[T]:
        job = pickle.dumps((fn, args, kwargs))
        return self._executor.submit(self._call, dict(user_files.SOURCES), job)  # type: ignore[arg-type]
