import io
import json
import math
import pickle
import sys

import attrs
import numpy as np
import pytest

import newton_lab as nl
from newton_lab.core import steps as record
from newton_lab.lab import Table, steps_table
from tests.core.test_stored_results import FORMAT_1
from tests.helpers import ELLIPSE, Recorded, assert_close, exactly

# Exact steepest descent on x² + 2y² goes from (1, 1) to (4/9, −1/9) and (2/27, 2/27).
STEPS = exactly(ELLIPSE, "steepest-descent", max_iterations=2).steps


@pytest.mark.parametrize(
    "source",
    [
        {"function": ELLIPSE},
        {"function": "x^2 + 2y^2"},
        {"gradient": ELLIPSE.gradient},
        {"function": lambda x: (ELLIPSE(x), ELLIPSE.gradient(x)), "gradient": True},
    ],
)
def test_the_gradient_the_length_and_a_row_for_the_start(source):
    columns = ["k", "gradient", "gradient-norm", "f", "length"]
    table = steps_table(STEPS, columns=columns, start_row=True, **source)
    assert table.columns == ("k", "df/dx", "df/dy", "gradient-norm", "f(x)", "length")
    start, first, _ = table.rows
    assert (start[0], start[-1]) == ("start", None)
    assert_close(start[1:-1], [2, 4, math.sqrt(20), 3])
    assert_close(first, [0, 8 / 9, -4 / 9, math.sqrt(80) / 9, 2 / 9, math.sqrt(125) / 9])


def test_evaluations_so_far_are_the_runs_own_whatever_else_is_shown():
    f, seen = Recorded(ELLIPSE), []
    result = nl.minimize(f, [1, 1], method="bfgs", callback=lambda _: seen.append(f.calls))
    total = f.calls
    table = steps_table(result.steps, columns=["gradient", "evaluations"], function=f)
    assert [row[-1] for row in table.rows] == seen and result.function_evaluations == total


def test_g_by_entries_and_the_simplex_by_vertices():
    steps = exactly(ELLIPSE, "dfp", line_search="brent").steps
    table = steps_table(steps, columns=["G"])
    assert table.columns == ("G11", "G12", "G21", "G22")
    assert_close(table.rows[1], [1 / 2, 0, 0, 1 / 4], 1e-6)
    simplex = [[3, 3], [4, 3], [3, 5]]
    steps = nl.minimize(lambda x: x @ x, [3, 3], method="nelder-mead", simplex=simplex).steps
    assert steps_table(steps, columns="vertices").rows[0] == ((4, 1), (3, 3), (4, 3))


def test_a_users_own_details_of_any_shape():
    class Noting(nl.SteepestDescentMethod):
        def iterate(self):
            for k, step in enumerate(super().iterate()):
                details = {"mu": k, "w": [k, 1], "growing": range(k + 1), "w1": 5}
                yield attrs.evolve(step, details=details)

    steps = exactly(ELLIPSE, Noting, max_iterations=2).steps
    table = steps_table(steps, columns=["mu", "w", "growing", "w1"])
    assert table.columns == ("mu", "w1", "w2", "growing", "w1'")
    assert table.rows == ((0, 0, 1, (0,), 5), (1, 1, 1, (0, 1), 5))


def test_what_the_record_lacks_is_left_empty(monkeypatch):
    assert steps_table(pickle.loads(FORMAT_1).steps, columns=["evaluations"]).rows == ((None,),) * 2
    monkeypatch.setattr(record, "DETAIL_BYTES", 1000)
    table = steps_table(exactly(ELLIPSE, "bfgs", max_iterations=3).steps, columns=["G"])
    assert [row[0] is None for row in table.rows] == [False, True, True]
    assert table.notes == ("The record holds no G for 2 of the steps.",)
    monkeypatch.setattr(record, "RECORD_BYTES", 500)
    steps = exactly(ELLIPSE, "bfgs", max_iterations=2).steps
    table = steps_table(steps, columns=["x", "p", "gradient-norm"], function=ELLIPSE)
    assert None not in table.rows[0] and table.rows[1] == (None,) * 5


@pytest.mark.parametrize(
    ("digits", "shown"),
    [
        (3, "3.00 0.222 0.0165"),
        (1, "3 0.2 0.02"),
        (".1f", "3.0 0.2 0.0"),
        ("0e", "3e+00 2e-01 2e-02"),
    ],
)
def test_digits(digits, shown):
    table = steps_table(STEPS, columns=["f"], digits=digits, start_row=True)
    assert str(table).split()[1:] == shown.split()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"columns": ["lenght"]}, "Did you mean 'length'"),
        ({"columns": ["G"]}, "quasi-Newton"),
        ({"columns": []}, "empty"),
        ({"columns": ["gradient"]}, "function= or gradient="),
        ({"digits": 0}, "significant digits"),
        ({"digits": 2.5}, "significant digits"),
    ],
)
def test_mistakes(options, words):
    with pytest.raises(ValueError, match=words):
        steps_table(STEPS, **options)


def test_a_table_keeps_its_headings_through_pickle():
    table = steps_table(STEPS)
    assert pickle.loads(pickle.dumps(table)).render("latex") == table.render("latex")


def test_numpys_numbers_are_cells():
    table = Table("abc", [[np.int64(1), np.arange(2), (np.float32(0.5),)]])
    assert json.loads(table.render("json"))["rows"] == [{"a": 1, "b": [0, 1], "c": [0.5]}]


def test_a_table_prints_where_the_output_is_not_utf_8(monkeypatch):
    table, stream = Table(["α", "é"], [[1, "ж"]], title="‖x‖⁻¹² − Ω²"), io.BytesIO()
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(stream, encoding="cp1252", newline="\n"))
    print(table, flush=True)
    assert stream.getvalue().decode("cp1252") == "||x||^-12 - Omega²\nalpha  é\n    1  \\u0436\n"
    assert table.render().startswith(table.title)
