import json
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import pytest
from distributed import LocalCluster

from tests.helpers import ROOT

SLOW_TO_LOAD = """
import time
import numpy as np
time.sleep(0.3)

def f(x):
    return x @ x + np.random.default_rng().random()
"""
AWKWARD = """
import time
import numpy as np
np.random.random()

class Refusal(Exception):
    def __init__(self, where, why):
        super().__init__(f"{why} at {where}")

def f(x):
    if x[0] == 9:
        raise Refusal(9, "no data")
    time.sleep(0.05)
    return np.random.random()
"""
ENDLESS = """
import os, pathlib, time

def f(x):
    pathlib.Path(f"{os.getpid()}.began").touch()
    time.sleep(100)
"""
STUCK_ON_A_WORKER = """
import multiprocessing, time

def f(x):
    time.sleep(60 if multiprocessing.parent_process() else 0)
    return x @ x
"""
ONE_EVALUATION_EACH = "--method nelder-mead --max-evaluations 1 --format json"


@pytest.mark.slow
def test_threads_of_a_dask_worker_wait_for_the_users_file_and_do_equal_runs_each(cli, tmp_path):
    (tmp_path / "slow.py").write_text(SLOW_TO_LOAD)
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 4}
    with LocalCluster(n_workers=1, **options) as cluster:
        command = f"compare slow.py:f {'--start 1 ' * 6} --scheduler {cluster.scheduler_address}"
        table = json.loads(cli(f"{command} {ONE_EVALUATION_EACH}", 1))
    (note,) = table["notes"]  # an exception would add another
    assert note.startswith("nelder-mead: stop rule")
    assert len({row["f"] for row in table["rows"]}) == 6


def test_a_garbled_greeting_from_dask_is_tried_once_more(cli):
    client, command = mock.MagicMock(), "compare booth --method bfgs --scheduler mocked"
    with ThreadPoolExecutor(1) as pool:
        client.get_executor.return_value = pool
        with mock.patch("distributed.Client", side_effect=[AssertionError, client]):
            assert "converged" in cli(command)
    with mock.patch("distributed.Client", side_effect=[AssertionError, OSError]):
        assert "no Dask scheduler answers" in cli(command, 2)


def test_jobs_survive_an_exception_that_does_not_unpickle(cli, tmp_path):
    (tmp_path / "awkward.py").write_text(AWKWARD)
    command = f"compare awkward.py:f --start 9 --start 1 --jobs 2 {ONE_EVALUATION_EACH}"
    table = json.loads(cli(command, 1))
    assert [row["verdict"] for row in table["rows"]] == ["error", "max-evaluations"]
    assert table["notes"][-1] == "nelder-mead: Refusal: no data at 9 (awkward.py, line 12)"


def test_minimize_with_jobs_names_an_exception_that_does_not_unpickle(cli, tmp_path):
    (tmp_path / "awkward.py").write_text(AWKWARD.replace("x[0] == 9", "x[0] != 1"))
    assert "no data at 9" in cli("minimize awkward.py:f --start 1,1 --method bfgs --jobs 2", 2)


def test_minimize_with_jobs_ends_when_its_time_is_spent(cli, tmp_path):
    (tmp_path / "stuck.py").write_text(STUCK_ON_A_WORKER)
    began = time.monotonic()
    said = cli("minimize stuck.py:f --start 1,1 --method bfgs --jobs 2 --max-seconds 0.1", 1)
    assert "max-seconds" in said and time.monotonic() - began < 30


def test_jobs_do_not_repeat_each_others_random_numbers(cli, tmp_path):
    (tmp_path / "awkward.py").write_text(AWKWARD)
    command = f"compare awkward.py:f {'--start 1 ' * 4} --jobs 2 {ONE_EVALUATION_EACH}"
    assert len({row["f"] for row in json.loads(cli(command, 1))["rows"]}) == 4


@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
@pytest.mark.parametrize("whom", ["killpg", "kill"], ids=["from a terminal", "the command alone"])
@pytest.mark.slow
def test_ctrl_c_ends_the_jobs_at_once(tmp_path, whom):
    (tmp_path / "endless.py").write_text(ENDLESS)
    # A shell that runs the tests in the background has them ignore Ctrl-C.
    code = (
        "import signal, sys; from newton_lab.cli import main; "
        "signal.signal(signal.SIGINT, signal.default_int_handler); sys.exit(main())"
    )
    arguments = ["multistart", "endless.py:f", "--box", "0,1", "--jobs", "2"]
    with subprocess.Popen(
        [sys.executable, "-c", code, *arguments],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        stderr=subprocess.PIPE,
        start_new_session=True,
    ) as command:
        try:
            limit = time.monotonic() + 60
            while len(list(tmp_path.glob("*.began"))) < 2 and time.monotonic() < limit:
                time.sleep(0.02)
            getattr(os, whom)(command.pid, signal.SIGINT)
            # The workers hold the pipe too, so it closes only when they are gone.
            said = command.communicate(timeout=30)[1]
        finally:
            if command.poll() is None:
                os.killpg(command.pid, signal.SIGKILL)
    assert (command.returncode, said) == (130, b"Interrupted.\n")
