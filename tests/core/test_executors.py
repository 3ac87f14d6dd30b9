import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import newton_lab as nl
from newton_lab.core.executors import outcomes
from tests.helpers import ROOT


def test_a_deadline_keeps_the_answers_so_far_and_cancels_the_rest():
    release, begun = threading.Event(), []

    def work(job):
        begun.append(job)
        return release.wait(30) if job == 1 else job

    with ThreadPoolExecutor(1) as pool:
        answers = list(outcomes(pool, work, range(5), time.monotonic() + 0.3))
        release.set()
    assert answers == [0] and begun == [0, 1]


@pytest.mark.parametrize("method", [None, "bfgs"])
def test_max_seconds_does_not_wait_for_an_executor(method):
    release, finished = threading.Event(), []

    def f(x):
        if threading.current_thread() is not threading.main_thread():
            finished.append(release.wait(30))
        return x @ x

    with ThreadPoolExecutor(1) as pool:
        result = nl.minimize(f, [1.0] * 5, method=method, executor=pool, max_seconds=0.1)
        has_waited = bool(finished)
        release.set()
    assert result.status == "max-seconds" and not has_waited and len(finished) <= 1


def test_a_jobs_own_timeout_is_not_the_deadline():
    error = TimeoutError("mine")

    def work(job):
        raise error

    with ThreadPoolExecutor(1) as pool:
        assert list(outcomes(pool, work, [0], time.monotonic() + 30)) == [error]


def test_a_worker_that_met_ctrl_c_begins_no_more_jobs_of_that_batch():
    begun = []

    def work(job):
        begun.append(job)
        raise KeyboardInterrupt

    with ThreadPoolExecutor(1) as pool:
        with pytest.raises(KeyboardInterrupt):
            list(outcomes(pool, work, range(50)))
        assert list(outcomes(pool, abs, [-1])) == [1] and begun == [0]


def test_the_import_loads_no_executor():
    heavy = "{'concurrent.futures', 'dask'} & (set(sys.modules) - before)"
    code = (
        "import runpy, sys; before = set(sys.modules); "
        f"runpy.run_path('newton_lab/core/executors.py'); print({heavy})"
    )
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True) == "set()\n"
