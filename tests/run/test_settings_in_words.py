"""A result names the method, the search and the stop rule, and shows well in a notebook."""

import attrs
import numpy as np
import pytest

import newton_lab as nl
from newton_lab.cli.values import option
from newton_lab.search.names import LINE_SEARCHES
from tests.helpers import ELLIPSE, ROSENBROCK, START, exactly

SHORT, STILL, FLAT = nl.StepLength(0.001), nl.ValueChange(1, relative=True), nl.GradientNorm(1e-9)


@pytest.mark.parametrize(
    ("name", "setting", "text"),
    [
        *(("line_search", search(), name) for name, search in LINE_SEARCHES.items()),
        ("line_search", nl.StrongWolfe(c2=np.float64(0.1)), "strong-wolfe:c2=0.1"),
        ("line_search", nl.Backtracking(step=1, c=1 / 3), "backtracking:c=1/3"),
        ("line_search", nl.Backtracking(step=0.1 + 0.2), "backtracking:step=0.30000000000000004"),
        (
            "line_search",
            nl.BrentSearch(interval=(-1, 2), tolerance=3),
            "brent:interval=-1,2,tolerance=3",
        ),
        ("stop", nl.TargetValue(-2, 0.5), "target-value:-2,0.5"),
        ("stop", STILL, "value-change:1,relative=true"),
        (
            "stop",
            FLAT & SHORT & FLAT,
            "gradient-norm:1e-09 & step-length:0.001 & gradient-norm:1e-09",
        ),
    ],
)
def test_a_setting_is_written_as_the_command_line_reads_it(name, setting, text):
    assert str(setting) == text and option(name, text) == setting


def test_brackets_part_the_two_operators():
    assert str(FLAT | (SHORT & FLAT)) == f"{FLAT} | ({SHORT} & {FLAT})"
    assert str((FLAT | SHORT) & FLAT) == f"({FLAT} | {SHORT}) & {FLAT}"


def test_a_users_class_goes_by_its_own_name():
    class Never(nl.StopRule):
        def is_met(self, progress):
            return False

    @attrs.frozen(kw_only=True)
    class Weighted(nl.StrongWolfe):
        weights: np.ndarray = attrs.field(default=np.ones(2))

    assert (str(Never()), str(Weighted())) == ("Never", "Weighted")
    assert str(Weighted(weights=np.array([1, 0.5]))) == "Weighted:weights=1,0.5"


@pytest.mark.parametrize(
    ("method", "options", "expected"),
    [
        (
            "fletcher-reeves",
            {},
            ("FletcherReevesMethod", "strong-wolfe:c2=0.1", "step-length:1e-06"),
        ),
        ("dfp", {"stop": SHORT}, ("DavidonFletcherPowellMethod", "brent", "step-length:0.001")),
        ("constant-step", {"eps": 0.01}, ("ConstantStepMethod", "", "step-length:0.01")),
        ("default", {}, ("DefaultMethod", "", "")),
        ("default", {"line_search": "brent"}, ("DefaultMethod", "brent", "")),
    ],
)
def test_a_result_names_what_the_run_used(method, options, expected):
    result = nl.minimize(ROSENBROCK, START, method=method, max_iterations=100, **options)
    assert (result.method, result.line_search, result.stop_rule) == expected
    assert result.stop_rule_met == ("stop" in options)


def test_a_search_that_a_hook_goes_round_is_not_named():
    class Own(nl.SteepestDescentMethod):
        def get_alpha(self, xk, pk):
            return 0.2

    assert exactly(ELLIPSE, Own).line_search == ""


def test_the_repr_of_a_result_is_a_few_lines_at_any_size():
    result = nl.minimize(lambda x: (x @ x, 2 * x), np.ones(5000), method="lbfgs", gradient=True)
    text = repr(result)
    assert text.startswith("<Result converged") and len(text) < 600 and text.count("\n") == 3
    fit = nl.least_squares(lambda b: b - [1, 2], [0, 0])
    assert repr(fit).startswith("<FitResult converged") and "array" not in repr(fit)


def test_a_notebook_shows_a_result_as_text_and_cuts_a_long_record():
    result = exactly(ROSENBROCK, "steepest-descent", max_iterations=500)
    page = attrs.evolve(result, message="<b>mine</b>")._repr_html_()
    assert "&lt;b&gt;mine" in page and "SteepestDescentMethod" in page
    rows = result.steps._repr_html_().split("<tr>")[2:]
    assert len(rows) == 21 and ">9<" in rows[9] and "..." in rows[10] and ">499<" in rows[-1]
    assert len(str(result.steps).splitlines()) == 501
