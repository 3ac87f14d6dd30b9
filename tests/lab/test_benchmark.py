import math
import re
from concurrent.futures import ProcessPoolExecutor

import attrs
import numpy as np
import pytest
from matplotlib.figure import Figure

import newton_lab as nl
from newton_lab.lab.benchmarking.cases import cases
from newton_lab.lab.benchmarking.profiles import plot_profile
from newton_lab.lab.benchmarking.report import benchmark_page, profiles_figure
from newton_lab.lab.benchmarking.scoring import Score, score, tally
from newton_lab.lab.benchmarking.study import benchmark
from tests.helpers import ELLIPSE, ROOT

SETTINGS = {"derivatives": 0, "moved": 0, "seed": 0, "tolerance": 1e-6}


@attrs.define
class Shrink(nl.IterativeMethod):
    """x falls by `factor` at each evaluation, so the counts on x·x follow from logarithms."""

    factor: float = attrs.field(default=0.5, kw_only=True)

    def iterate(self):
        x = self.start_point
        while True:
            step = self.step_along(x, -x, 1 - self.factor)
            yield step
            x = step.x


class Broken(nl.IterativeMethod):
    def iterate(self):
        raise KeyError("<b>oops")


def square(x):
    return float(x @ x)


def records(table):
    return [dict(zip(table.columns, row, strict=True)) for row in table.rows]


@pytest.fixture(scope="module")
def shrinking():
    # f ≤ 1e-6 takes 10 halvings or 5 quarterings from 1, and 14 or 7 from (8, 8).
    problems = [(square, [1], [0]), (square, [8, 8], [0, 0])]
    return benchmark(problems, methods=[Shrink, (Shrink, {"factor": 0.25}), Broken], moved=0)


def test_the_table_counts_and_compares(shrinking):
    assert [run["to reach"] for run in records(shrinking.details)] == [11, 6, None, 15, 8, None]
    halves, quarters, broken = records(shrinking.table)
    assert (halves["solved"], halves["cost"], halves["cost to reach"]) == (2, 1, 1)
    assert quarters["method"] == "Shrink (factor=0.25)"
    assert quarters["cost to reach"] == pytest.approx(math.sqrt(6 / 11 * 8 / 15))
    assert (broken["solved"], broken["raised"], broken["cost"]) == (0, 2, None)
    assert "2 runs on 2 problems" in str(shrinking) and "KeyError" in shrinking.table.notes[-1]


@pytest.mark.parametrize(
    ("kind", "halves", "quarters"),
    [("performance", [11 / 6, 15 / 8], [1, 1]), ("data", [15 / 3, 11 / 2], [8 / 3, 6 / 2])],
)
def test_the_profiles_follow_their_definitions(shrinking, kind, halves, quarters):
    ax = plot_profile(shrinking, kind, ax=Figure().add_subplot())
    for line, costs in zip(ax.lines, (halves, quarters, []), strict=True):
        assert line.get_drawstyle() == "steps-post" and set(costs) <= set(line.get_xdata())
        for budget, share in line.get_xydata():
            assert share == sum(cost <= budget for cost in costs) / 2


def test_the_page_holds_both_profiles_and_the_failures(shrinking):
    page = benchmark_page(shrinking)
    assert page.count("data:image/png") == 2 and "&lt;b&gt;oops" in page and "<b>" not in page
    trouble = page.partition("went wrong")[2]
    assert trouble.count(">Broken<") == 2


def test_profiles_can_be_drawn_when_nothing_was_solved():
    figure = profiles_figure(benchmark("ellipse", methods=Broken))
    assert [ax.lines[0].get_ydata().max() for ax in figure.axes] == [0, 0]


def test_flags_are_checked_and_not_believed():
    def answering(x, flag):
        def solve(f, start, gradient, hessian, budget):
            f(start)
            return np.array([x]), flag

        return score(solve, [square], np.ones(1), 9, lambda x: x[0] == 0)

    scores = [answering(0, True), answering(1, True), answering(0, False), answering(0, False)]
    figures = tally([*scores, Score.of_error(KeyError())], [scores[0]] * 5)
    assert list(figures.values()) == [3, 1, 2, 1, 1, 1]


def test_a_run_to_a_minimum_that_is_not_listed_is_not_solved():
    problem = ("x^4/4 - x^3/3 - x^2", [[-1.1], [2.1]], [2])  # f' = x(x + 1)(x − 2)
    (row,) = records(benchmark([problem], methods="classic-newton", moved=0).table)
    assert (row["solved"], row["false success"]) == (1, 1)


@pytest.mark.parametrize(("stride", "cost"), [(1, 5), (0, 1)])
def test_a_solver_that_never_stops_is_stopped_at_its_best_point(stride, cost):
    def endless(f, start, gradient, hessian, budget):
        while True:
            f(start), gradient(start)
            start = start - stride

    outcome = score(endless, [square, np.copy], np.array([9.0]), 5, lambda x: False)
    assert (outcome.cost, outcome.x[0], outcome.claims_success) == (cost, 10 - cost, False)


@pytest.mark.parametrize(
    ("problem", "good", "bad"),
    [
        (("100(y - x²)² + (1 - x)²", [15, 15], [1, 1]), [1.0001, 1.0002], [1.01, 1.0201]),
        (("1e-12 x²", [1], [0]), [1e-4], [0.1]),
        (("1e20 (x - 1)²", [5], [1]), [1 + 1e-7], [1.001]),
        (("x² + 1e6", [1], [0]), [1e-4], [0.1]),
        (("x²", [1e-7], [0]), [1e-11], [5e-8]),
        (("sin(x)", [1], [-math.pi / 2]), [3.5 * math.pi], [math.pi / 2]),
        (("x³ - 3x", [2], [1]), [1], [-50]),
    ],
)
def test_solved_means_the_same_at_any_scale(problem, good, bad):
    (case,) = cases([problem], **SETTINGS)
    assert case.is_solved(np.array(good)) and not case.is_solved(np.array(bad))


def test_moved_starts_are_seeded_and_do_not_depend_on_the_other_problems():
    def starts(problems, seed):
        found = cases(problems, **SETTINGS | {"moved": 2, "seed": seed})
        return [tuple(case.start) for case in found if case.name == "beale"]

    own = starts("beale", 0)
    assert own == starts(None, 0) and own[0] == (2, 0) and len({y for _, y in own}) == 3
    assert set(own) & set(starts("beale", 1)) == {(2, 0)}


def test_starts_at_a_minimum_or_moved_out_of_the_domain_are_left_out():
    found = cases([("x - 2 sqrt(x)", [[0], [1]], [1])], **SETTINGS | {"moved": 20})
    assert 21 < len(found) < 41 and all(0 <= case.start[0] != 1 for case in found)


def test_newton_reaches_a_quadratics_minimum_at_its_second_point():
    found = benchmark(
        "booth", methods=["classic-newton", "dfp"], derivatives=2, line_search="brent"
    )
    assert {run["to reach"] for run in records(found.details)[::2]} == {2}
    assert "line_search" in found.table.notes[0] and "classic-newton" in found.table.notes[0]


def test_processes_give_the_serial_result():
    arguments = {"problems": [ELLIPSE, ("x^4 + x^2", [2], [0])], "methods": ["bfgs", "dfp"]}
    with ProcessPoolExecutor(2) as pool:
        assert benchmark(**arguments, executor=pool).details == benchmark(**arguments).details


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"problems": "boot"}, "Did you mean 'booth'"),
        ({"problems": [square]}, "entry 1"),
        ({"problems": []}, "nothing to run"),
        ({"problems": [(square, [1], [])]}, "square needs a start, and a known minimum"),
        ({"problems": [(square, [1], [0, 0])]}, "differ in length"),
        ({"problems": [("ln(x)^2", [-1], [1])]}, "not finite at its start"),
        ({"problems": [(lambda x: x[0], [1], [0])], "derivatives": 1}, "problem 1 has none"),
        ({"methods": []}, "methods is empty"),
        ({"methods": ["dfp", ("bfgs", {"line_search": "bent"})]}, "Did you mean 'brent'"),
        ({"gradient": ELLIPSE.gradient}, "derivatives=1"),
        ({"derivatives": 3}, "derivatives must be"),
        ({"moved": -1}, "moved must be"),
        ({"tolerance": 0}, "tolerance must be"),
    ],
)
def test_bad_input_names_the_cause(arguments, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        benchmark(**arguments)


@pytest.mark.slow
def test_the_manuals_hand_over_to_optiprofiler(tmp_path, monkeypatch):
    pytest.importorskip("optiprofiler")
    monkeypatch.chdir(tmp_path)
    page, names = (ROOT / "docs" / "judging-a-method.md").read_text("utf-8"), {}
    exec(re.search(r"(?ms)^```py\n(.*?)^```", page)[1], names)
    assert len(names["scores"]) == 2 and min(names["scores"]) > 0

    from optiprofiler.problem_libs.s2mpj import s2mpj_load

    for name in ("DENSCHNB", "DENSCHNF"):  # sums of squares that reach zero
        problem = s2mpj_load(name)
        assert problem.fun(names["solver"](nl.BfgsMethod)(problem.fun, problem.x0)) < 1e-8


def test_the_end_check_does_not_solve_a_problem_for_an_idle_method():
    class Idle(nl.IterativeMethod):
        def iterate(self):
            yield from ()

    (row,) = benchmark(["booth", "ellipse"], methods=[Idle], moved=0).table.rows
    assert row[:2] == ("Idle", 0)
