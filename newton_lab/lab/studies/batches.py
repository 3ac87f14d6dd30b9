"""Doing many independent jobs, here or on an executor, with a progress bar on a terminal."""

import contextlib
import importlib.util
import sys
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from typing import TypeVar

from newton_lab.core.executors import DaskClient, as_executor, attempt, outcomes

Job = TypeVar("Job")
Outcome = TypeVar("Outcome")


def work_through(
    work: Callable[[Job], Outcome],
    jobs: Sequence[Job],
    executor: Executor | DaskClient | None,
    label: str,
) -> list[Outcome | Exception]:
    """Each job's outcome, or what it raised, in the order of the jobs."""
    if executor is None:
        return [attempt(work, job) for job in with_progress(jobs, label)]
    with contextlib.closing(outcomes(as_executor(executor), work, jobs)) as arriving:
        return [next(arriving) for _ in with_progress(jobs, label)]


def with_progress(jobs: Sequence[Job], label: str) -> Iterable[Job]:
    """A bar appears after a second, if there is a terminal and tqdm is installed."""
    if not (sys.stderr and sys.stderr.isatty() and importlib.util.find_spec("tqdm")):
        return jobs
    from tqdm import tqdm

    return tqdm(jobs, desc=label, unit="run", delay=1, leave=False)
