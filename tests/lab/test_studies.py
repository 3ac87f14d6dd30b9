import io
import json
import os
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from distributed import Client, LocalCluster

import newton_lab as nl
from newton_lab import lab
from newton_lab.cli import main
from newton_lab.core.executors import as_executor, outcomes
from tests.helpers import ELLIPSE, ROSENBROCK, START, assert_close

HIMMELBLAU, BOX = nl.problems.get("himmelblau"), [(-5, 5), (-5, 5)]


class Broken(nl.BfgsMethod):
    def get_alpha(self, xk, pk):
        raise KeyError("<oops>")


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(2, mp_context=get_context("spawn")) as pool:
        yield pool


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        yield client


@pytest.fixture(params=["processes", "dask", "client"])
def executor(request):
    if request.param == "dask":
        return request.getfixturevalue("client").get_executor()
    return request.getfixturevalue(request.param)


def test_compare_has_a_row_for_each_method_and_start():
    study = lab.compare("x² + 2y²", [(1, 1), (4, 2)], methods=["classic-newton", Broken])
    assert [row[:2] for row in study.table.rows] == [
        (name, start) for start in ((1, 1), (4, 2)) for name in ("classic-newton", "Broken")
    ]
    assert [row[6] for row in study.table.rows] == ["converged", "error"] * 2
    result = study.runs[0].result
    assert study.table.rows[0][2:5] == (result.iterations, result.function_evaluations, result.fun)
    assert "Broken: KeyError: '<oops>'" in str(study) and "<oops>" not in study._repr_html_()


def test_a_shared_option_goes_to_the_methods_that_take_it_with_a_note():
    # A fixed half of Newton's step halves x on a quadratic; the whole step arrives.
    options = {"line_search": nl.FixedStep(step=0.5), "max_iterations": 1}
    study = lab.compare(ELLIPSE, [4, 2], methods=["classic-newton", "descend"], **options)
    assert_close([run.result.steps[0].x for run in study.runs], [[0, 0], [2, 1]], 1e-5)
    assert study.table.notes == (
        "line_search is not an option of classic-newton, which ran without it.",
        "classic-newton: stop rule step-length:1e-06",
        "descend: line search fixed:step=0.5; stop rule step-length:1e-06",
    )


def test_a_method_is_compared_with_itself_under_options_of_its_own():
    methods = ["constant-step", ("constant-step", {"step": 0.5})]
    study = lab.compare("x^2", [1], methods=methods, step=0.25, stop=nl.GradientNorm(0.1))
    assert [(row[0], row[2]) for row in study.table.rows] == [
        ("constant-step", 5),
        ("constant-step (step=0.5)", 1),
    ]


@pytest.mark.parametrize(
    ("parameter", "values", "cells"),
    [
        ("max_iterations", np.arange(1, 3), [1, 2]),
        ("edge", np.array([0.5], dtype=np.float32), [0.5]),
        ("adaptive", np.array([True]), [True]),
        ("simplex", np.array([[[0], [1]]]), ["[[0], [1]]"]),
        ("stop", [nl.GradientNorm(np.float64(0.5))], ["gradient-norm:0.5"]),
    ],
)
def test_a_sweep_shows_numpys_values_as_pythons(parameter, values, cells):
    study = lab.sweep("x^2", [1], parameter=parameter, values=values, method="nelder-mead")
    assert [row[parameter] for row in json.loads(study.table.render("json"))["rows"]] == cells
    assert [run.label for run in study.runs] == [f"{parameter} = {cell}" for cell in cells]


@pytest.mark.parametrize(
    ("study", "words"),
    [
        (lambda: lab.compare(ELLIPSE, methods=["bfgs", "bgfs"]), "Did you mean"),
        (lambda: lab.compare(ELLIPSE, eps=-1), "eps"),
        (lambda: lab.compare(ELLIPSE, restrat=2), "Did you mean 'restart'"),
        (lambda: lab.compare(ELLIPSE, methods=["dfp", ("bfgs", {"restart": 0})]), "restart"),
        (lambda: lab.compare(ELLIPSE, executor=ProcessPoolExecutor), "or a Dask Client"),
        (lambda: lab.compare("x^2"), "start is needed"),
        (
            lambda: lab.sweep(ELLIPSE, parameter="stpe", values=[1], method="constant-step"),
            "'step'",
        ),
        (lambda: lab.sweep(ELLIPSE, parameter="eps", values=[]), "nothing to run"),
        (lambda: lab.multistart(ELLIPSE, [(1, 0), (0, 1)]), "low < high"),
    ],
)
def test_a_mistake_in_the_study_itself_is_an_error(study, words):
    with pytest.raises((ValueError, TypeError), match=words):
        study()


def test_sweeps():
    def iterations(parameter, values, **options):
        # With a step of 1/4 on x², each iteration halves x and the gradient 2x.
        options = {"stop": nl.GradientNorm(0.1), "step": 0.25, "start": [1], **options}
        del options[parameter]
        study = lab.sweep(
            "x^2", parameter=parameter, values=values, method="constant-step", **options
        )
        return [row[1] for row in study.table.rows]

    assert iterations("step", [0.25, 0.5]) == [5, 1]
    assert iterations("start", [[1], [8]]) == [5, 8]
    assert iterations("stop", [nl.GradientNorm(1.5), nl.StepLength(0.1)]) == [1, 4]


def test_multistart_finds_himmelblaus_four_minima():
    study = lab.multistart(HIMMELBLAU, BOX, count=40)
    assert_close(
        sorted(m.x.tolist() for m in study.minima),
        sorted(m.tolist() for m in HIMMELBLAU.minima),
        1e-5,
    )
    assert sum(minimum.count for minimum in study.minima) == 40
    assert lab.multistart(HIMMELBLAU, BOX, count=40, seed=1).table != study.table


def test_multistart_counts_failures_by_kind():
    rows = lab.multistart("sin(x)", [(1, 2)], count=5, method="classic-newton").table.rows
    assert rows == (("maximum", None, None, 5),)


@pytest.mark.parametrize(
    "study",
    [
        lambda **how: lab.multistart(HIMMELBLAU, BOX, count=24, **how),
        lambda **how: lab.compare("100(y-x²)² + (1-x)²", START, methods=["dfp", Broken], **how),
        lambda **how: lab.sweep(ROSENBROCK, parameter="eps", values=[1e-2, 1e-8], **how),
    ],
)
@pytest.mark.slow
def test_an_executor_gives_the_serial_table(study, executor):
    assert study(executor=executor).table == study().table


def test_differences_on_an_executor_give_the_serial_run(executor):
    options = {"method": "bfgs", "max_iterations": 3}
    parallel = nl.minimize(ROSENBROCK, START, executor=executor, **options)
    assert list(parallel.steps) == list(nl.minimize(ROSENBROCK, START, **options).steps)


def test_the_command_line_sends_a_users_file_to_a_scheduler(client, tmp_path, capsys):
    (tmp_path / "mine.py").write_text("f = lambda x: (x[0] ** 2 - 1) ** 2")
    command = ["multistart", f"{tmp_path}/mine.py:f", "--box", "-2,2", "--count", "6"]
    assert main([*command, "--scheduler", client.scheduler.address]) == 0
    on_dask = capsys.readouterr().out
    assert main(command) == 0 and capsys.readouterr().out == on_dask


def noisy(x):
    return x @ x + np.random.default_rng().random()


@pytest.mark.slow
def test_equal_runs_of_a_random_function_are_each_done(executor):
    options = {"methods": ["nelder-mead"], "max_evaluations": 1, "executor": executor}
    runs = [run for _ in range(2) for run in lab.compare(noisy, [[1]] * 6, **options).runs]
    assert len({run.result.fun for run in runs}) == 12


class TwoArguments(Exception):
    def __init__(self, where, why):
        super().__init__(f"{why} at {where}")


class Rewording(Exception):
    def __init__(self, where):
        super().__init__(f"failed at {where}")


class Locked(KeyError):
    def __init__(self):
        super().__init__("held")
        self.lock = threading.Lock()


def awkward(x):
    if x[0] > 10:
        raise {11: TwoArguments(11, "no"), 12: Rewording(12), 13: Locked()}[x[0]]
    return x @ x


def test_an_exception_that_does_not_pickle_is_its_own_row_only(executor):
    starts = [[11], [12], [13], [1]]
    runs = lab.compare(awkward, starts, methods=["bfgs"], executor=executor).runs
    errors = ["TwoArguments: no at 11", "Rewording: failed at 12", "Locked: 'held'"]
    place = f"(test_studies.py, line {awkward.__code__.co_firstlineno + 2})"
    assert [run.error for run in runs] == [*(f"{error} {place}" for error in errors), None]
    assert runs[-1].success


def test_an_exception_comes_back_as_its_own_class_or_else_its_builtin_base(executor):
    first, second, third = outcomes(as_executor(executor), awkward, np.array([[11], [12], [13]]))
    assert type(first) is TwoArguments and type(second) is Rewording
    assert isinstance(third, KeyError) and "in awkward" in str(third.__cause__)


def awkward_beside_the_start(x):
    return x @ x if x[0] == 1 else awkward([11])


def test_one_run_raises_a_workers_exception_with_its_result_and_spares_the_pool(executor):
    with pytest.raises(TwoArguments, match="no at 11") as raised:
        nl.minimize(awkward_beside_the_start, [1, 2], method="bfgs", executor=executor)
    assert raised.value.result.fun == 5
    assert lab.compare(awkward, [1], methods=["bfgs"], executor=executor).runs[0].success


class DiesOnce:
    def __init__(self, marker):
        self.marker = marker

    def __call__(self, x):
        if x[0] > 4 and not self.marker.exists():
            self.marker.touch()
            os._exit(1)
        return HIMMELBLAU(x)


def dies_far_out(x):
    return os._exit(1) if x[0] == 99 else x @ x


def test_a_killed_dask_worker_loses_nothing(client, tmp_path):
    marker = tmp_path / "died"
    study = lab.multistart(DiesOnce(marker), BOX, count=24, executor=client.get_executor())
    assert marker.exists()
    assert study.table.rows == lab.multistart(HIMMELBLAU, BOX, count=24).table.rows


@pytest.mark.slow
def test_a_run_that_kills_its_process_is_a_row():
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        runs = lab.compare(dies_far_out, [[1], [99]], methods=["bfgs"], executor=pool).runs
    assert runs[0].success and "BrokenProcessPool" in runs[1].error


@pytest.mark.parametrize("is_terminal", [True, False])
@pytest.mark.slow
def test_long_work_shows_progress_on_a_terminal_only(monkeypatch, is_terminal):
    stream = io.StringIO()
    stream.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", stream)
    lab.multistart(lambda x: time.sleep(0.3) or 0.0, [(0, 1)], count=5, max_evaluations=1)
    assert ("multistart" in stream.getvalue()) == is_terminal
