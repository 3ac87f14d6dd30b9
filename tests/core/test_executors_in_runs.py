"""A run on an executor equals the serial run."""

from concurrent.futures import Executor, ThreadPoolExecutor

import numpy as np
import pytest

import newton_lab as nl

BOOTH = nl.problems.get("booth")


def test_an_executor_needs_only_map():
    class Mapping(Executor):
        def map(self, function, *jobs, **_):
            return map(function, *jobs)

    serial = nl.minimize(BOOTH, [0, 0], method="bfgs")
    mapped = nl.minimize(BOOTH, [0, 0], method="bfgs", executor=Mapping())
    assert list(mapped.steps) == list(serial.steps)
    study = nl.lab.compare(BOOTH, [0, 0], methods=["bfgs", "dfp"], executor=Mapping())
    assert [run.success for run in study.runs] == [True, True]


@pytest.mark.filterwarnings("error")
def test_numpy_is_as_quiet_on_a_worker_as_in_the_run():
    def f(x):
        return np.sqrt(x[0]) + (x[1] - 1) ** 2

    with ThreadPoolExecutor(2) as pool:
        assert (nl.minimize(f, [1, 0], executor=pool).x == nl.minimize(f, [1, 0]).x).all()
