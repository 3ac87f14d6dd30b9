"""Doing many independent jobs, here or on an executor, with a progress bar on a terminal."""

import importlib.util
import sys
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor, Future
from typing import TypeVar

Job = TypeVar("Job")
Outcome = TypeVar("Outcome")


def work_through(
    work: Callable[[Job], Outcome], jobs: Sequence[Job], executor: Executor | None, label: str
) -> list[Outcome | Exception]:
    """Each job's outcome, or what it raised, in the order of the jobs."""
    if executor is None:
        return [_attempt(work, job) for job in with_progress(jobs, label)]
    if not hasattr(executor, "submit"):
        raise TypeError(f"executor must be a concurrent.futures.Executor, got {executor!r:.60}")
    futures = [_attempt(lambda job: executor.submit(work, job), job) for job in jobs]
    try:
        return [
            future if isinstance(future, Exception) else _attempt(Future.result, future)
            for future in with_progress(futures, label)
        ]
    finally:
        for future in futures:  # after Ctrl-C, do not leave the rest running
            if not isinstance(future, Exception):
                future.cancel()


def _attempt(work: Callable[[Job], Outcome], job: Job) -> Outcome | Exception:
    try:
        return work(job)
    except Exception as error:
        return error


def with_progress(jobs: Sequence[Job], label: str) -> Iterable[Job]:
    """A bar appears after a second, if there is a terminal and tqdm is installed."""
    if not (sys.stderr and sys.stderr.isatty() and importlib.util.find_spec("tqdm")):
        return jobs
    from tqdm import tqdm

    return tqdm(jobs, desc=label, unit="run", delay=1, leave=False)
