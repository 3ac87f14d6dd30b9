"""The executor that --jobs or --scheduler asks for."""

import argparse
import contextlib
import pickle
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from typing import ParamSpec, TypeVar

from newton_lab.cli import user_files
from newton_lab.core.extras import require_extra
from newton_lab.core.validation import require_count

P = ParamSpec("P")
T = TypeVar("T")


@contextlib.contextmanager
def executor_for(arguments: argparse.Namespace) -> Iterator[Executor | None]:
    jobs, address = getattr(arguments, "jobs", None), getattr(arguments, "scheduler", None)
    if address is not None:
        require_extra("distributed", "dask")
        from distributed import Client

        try:
            client = Client(address.strip(), timeout=10)  # type: ignore[no-untyped-call]
        except OSError as error:
            raise ValueError(f"no Dask scheduler answers at {address!r}") from error
        with client:
            yield _WithUserFiles(client.get_executor())  # type: ignore[no-untyped-call]
    elif jobs is None or require_count("--jobs", jobs) == 1:
        yield None
    else:
        with ProcessPoolExecutor(jobs) as pool:
            yield _WithUserFiles(pool)


class _WithUserFiles(Executor):
    """Sends the user's files along with each job, since a worker cannot import them."""

    def __init__(self, executor: Executor) -> None:
        self._executor = executor

    def submit(self, fn: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> Future[T]:
        job = pickle.dumps((fn, args, kwargs))
        return self._executor.submit(_load_and_call, dict(user_files.SOURCES), job)  # type: ignore[arg-type]


def _load_and_call(sources: dict[str, tuple[str, bytes]], job: bytes) -> object:
    with contextlib.redirect_stdout(sys.stderr):
        for name, (path, source) in sources.items():
            user_files.load_module(name, path, source)
        function, args, kwargs = pickle.loads(job)
        return function(*args, **kwargs)
