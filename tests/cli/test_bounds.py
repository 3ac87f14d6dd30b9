import io
import json
import sys

import pytest

import newton_lab as nl

# The minimum within [0, 1]² is at (1, 0.5), and any call outside is an error.
FENCED = """
def f(x):
    assert 0 <= min(x) and max(x) <= 1, x
    return (x[0] - 2) ** 2 + (x[1] - 0.5) ** 2
"""
BOWL = '"(a-2)^2 + (b+1)^2"'


@pytest.fixture(autouse=True)
def fenced(tmp_path):
    (tmp_path / "fenced.py").write_text(FENCED)


@pytest.mark.parametrize(
    ("bounds", "x", "lower", "upper"),
    [
        ("0,1", [1, 0], ["b"], ["a"]),
        ("none,1 --bounds -inf,inf", [1, -1], [], ["a"]),
        ("'(1/2; 1/2)' --bounds -0.5,", [0.5, -0.5], ["a", "b"], ["a"]),
        ("none,none", [2, -1], [], []),
    ],
)
def test_minimize_names_the_bounds_that_hold(cli, bounds, x, lower, upper):
    data = json.loads(cli(f"minimize {BOWL} --start 0.5,0.5 --bounds {bounds} --format json"))
    assert data["x"] == pytest.approx(x, abs=1e-5)
    assert (data["at_lower"], data["at_upper"], data["undetermined"]) == (lower, upper, [])


@pytest.mark.parametrize("form", ["text", "markdown", "latex", "html"])
def test_notes_name_held_and_undetermined_variables(cli, form):
    command = '"(a-2)^2 + 0*b" --start 0,0 --bounds -1,1 --bounds none,none --format'
    for name in ("minimize", "compare --method default"):
        said = cli(f"{name} {command} {form}")
        assert "at the upper bound: a" in said and "undetermined: b" in said


@pytest.mark.parametrize(
    "command",
    [
        "minimize --start 0,0 --levels --columns x,gradient --plot out.png",
        "multistart --box -5,5 --box 0,9 --count 3 --plot out.png",
        "analyze --at 1,0.5",
        pytest.param("minimize --start 0,0 --out out.html", marks=pytest.mark.slow),
        pytest.param("minimize --start 0,0 --picture surface --plot o.png", marks=pytest.mark.slow),
        pytest.param("compare --start 0,0 --plot o.png --out out.html", marks=pytest.mark.slow),
        pytest.param(
            "sweep --parameter start --values 0,0 1,1 --plot o.png --out out.html",
            marks=pytest.mark.slow,
        ),
    ],
)
def test_f_is_never_called_outside(cli, command):
    name, flags = command.split(" ", 1)
    assert "AssertionError" not in cli(f"{name} fenced.py:f {flags} --bounds 0,1")


def test_multistart_keeps_to_its_box_on_request(cli):
    command = f"multistart {BOWL} --box 0,1 --count 3 --format json"
    for flag, x in (("", [2, -1]), ("--bounds box", [1, 0])):
        (row,) = json.loads(cli(f"{command} {flag}"))["rows"]
        assert row["x"] == pytest.approx(x, abs=1e-5) and row["starts"] == 3


def test_a_method_that_refuses_bounds_is_a_row_of_a_comparison(cli):
    command = "compare fenced.py:f --start 0,0 --bounds 0,1 --format json"
    table = json.loads(cli(f"{command} --method default,dfp --method bfgs:restart=3"))
    assert [row["verdict"] for row in table["rows"]] == ["converged", "error", "error"]
    assert "bounds" in table["notes"][0]


def test_analyze_leaves_out_what_a_bound_hides(cli):
    command = f"analyze {BOWL} --at 1,-1 --bounds -2,1 --format"
    data = json.loads(cli(f"{command} json"))
    assert (data["point_kind"], data["on_bounds"]) == ("minimum", ["a"])
    assert data["hessian"] == [[None, None], [None, pytest.approx(2, rel=1e-3)]]
    for form in ("text", "markdown", "latex-document", "html", "csv"):
        said = cli(f"{command} {form}")
        assert "nan" not in said.lower() and ("on a bound: a" in said or form == "csv")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--bounds 1,0", "bounds of a"),
        ("--bounds nan,1", "NaN"),
        ("--bounds 0,1,0,1", "LOW,HIGH"),
        ("--bounds 0,one", "must be a number"),
        ("--bounds 0,1 --bounds 0,1 --bounds 0,1", "each of 2 variables"),
        ("--bounds 0,1 --method bfgs", "without bounds"),
        ("--bounds 0,1 --option bounds=0,1;0,1", "not both"),
    ],
)
def test_bad_bounds_name_the_cause(cli, flags, cause):
    assert cause in cli(f"minimize {BOWL} --start 0,0 {flags}", 2)


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_an_analysis_prints_where_the_output_is_not_utf_8(monkeypatch, encoding):
    stream = io.BytesIO()
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(stream, encoding=encoding))
    print(nl.analyze(nl.lab.Formula("α^2 + β^2"), [1, 0], bounds=[(1, 2), (-1, 1)]), flush=True)
    assert b"||g||" in stream.getvalue() and b"alpha" in stream.getvalue()
