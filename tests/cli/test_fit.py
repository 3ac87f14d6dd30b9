"""`newton-lab fit`, against SciPy and closed forms."""

import csv
import io
import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, stats

from newton_lab.cli import main
from tests.fitting.samples import ERR, S, V, rate
from tests.helpers import ROOT

RATE = 'fit rates.csv "v = vmax*s/(km + s)"'
LINE = 'fit rates.csv "v = a*s + b"'


@pytest.fixture(autouse=True)
def sample(tmp_path):
    shutil.copy(ROOT / "tests" / "fitting" / "rates.csv", tmp_path)


def data(cli, command, code=0):
    return json.loads(cli(f"{command} --format json", code))


@pytest.mark.parametrize(("flag", "sigma"), [("", None), ("--sigma ERR", ERR), ("--sigma .2", 0.2)])
def test_values_and_errors_are_those_of_curve_fit(cli, flag, sigma):
    found = data(cli, f"{RATE} --start vmax=5,km=5 {flag}")
    values, covariance = optimize.curve_fit(rate, S, V, [5, 5], sigma, sigma is not None)
    assert list(found["values"]) == list(found["errors"]) == ["vmax", "km"]
    assert list(found["values"].values()) == pytest.approx(values, rel=1e-5)
    assert list(found["errors"].values()) == pytest.approx(np.diag(covariance) ** 0.5, rel=1e-4)
    assert found["gradient_evaluations"] > 0 and found["correlation"][0][0] == 1


def test_the_text_is_rounded_to_the_errors(cli):
    lines = cli(f"{RATE} --sigma err").splitlines()
    assert lines[0] == "v = vmax*s/(km + s), fitted to the columns 'v (µM/s)', 's (mM)'"
    assert lines[2:4] == ["vmax = 9.69 ± 0.65", "  km = 7.46 ± 0.87"]


def test_the_intervals_of_a_line_are_students(cli):
    line = stats.linregress(S, V)
    low, high = stats.t.interval(0.95, S.size - 2, line.slope, line.stderr)
    assert data(cli, f"{LINE} --level 95%")["intervals"]["a"] == pytest.approx([low, high])
    assert f"a: {low:.3f} to {high:.3f}\n" in cli(f"{LINE} --level 0.95")


@pytest.mark.parametrize(
    ("flags", "remark"),
    [
        ("--fixed b=2", "fixed"),
        ("--fixed b --start b=2", "fixed"),
        ("--bounds b=2,none", "at its bound"),
    ],
)
def test_a_parameter_may_be_fixed_or_bounded(cli, flags, remark):
    a, b = csv.DictReader(io.StringIO(cli(f"{LINE} {flags} --format csv")))
    assert float(a["value"]) == pytest.approx(S @ (V - 2) / (S @ S))
    assert (float(b["value"]), b["error"], b["remark"]) == (2, "", remark)


def test_equal_errors_in_x_and_y_give_the_principal_axis(cli):
    axis = np.linalg.eigh(np.cov(S, V))[1][:, 1]
    found = data(cli, f"{LINE} --sigma 0.3 --x-sigma 0.3")
    assert found["values"]["a"] == pytest.approx(axis[1] / axis[0], rel=1e-5)


def test_a_loss_is_that_of_scipy(cli):
    options = {"loss": "huber", "f_scale": 0.3, "ftol": 1e-14}
    expected = optimize.least_squares(lambda p: p[0] * S + p[1] - V, [1, 1], **options).x
    found = data(cli, f"{LINE} --loss huber --loss-scale 0.3")
    assert found["x"] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("header", "formula", "parameters"),
    [
        ("t,T,z", "T = a*t + b*z", "a b"),
        ("S,V,z", "v = V_0*s + b*Z", "V_0 b"),
        ("s,v,z", "v = V*s + S*z", "V S"),
        ("flow rate,y,x_2", "a*flow_rate + b*x2", "a b"),
        ("1/T,ln(k),", "ln_k = a*column1 + b*column3", "a b"),
        ('"Время, с",Путь,z', "путь = а*время + б*z", "а б"),
    ],
)
def test_names_that_match_columns_are_data(cli, header, formula, parameters):
    Path("t.csv").write_text(f"{header}\n1,5,1\n2,4,0\n3,12,2\n", "utf-8")
    expected = dict(zip(parameters.split(), [2, 3], strict=True))
    assert data(cli, f'fit t.csv "{formula}"')["values"] == pytest.approx(expected)


def test_a_file_without_a_header_may_come_from_the_input(cli, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"1 2,5\n2 5\n")))
    found = data(cli, "fit - a*x")
    assert found["values"] == pytest.approx({"a": 2.5})
    assert "the columns are called 'x', 'y'" in found["notes"][0]


@pytest.mark.parametrize("style", ["text", "markdown", "latex", "html", "json", "csv"])
def test_every_format_counts_the_rows_that_are_left_out(cli, capsys, style):
    Path("t.csv").write_text("x,y\n1,2\n2,\n3,7\n")
    assert main(["fit", "t.csv", "a*x", "--format", style]) == 0
    out, err = capsys.readouterr()
    assert "Left out: 1 row with an empty cell (line 3)" in (err if style == "csv" else out)


def test_the_picture_and_the_page_are_written_and_a_heading_stays_text(cli):
    Path("t.csv").write_text("x (<b>$),y ($\\oops$)\n1,2\n2,5\n3,7\n")
    cli("fit t.csv a*x --plot fit.png --out fit.html")
    assert Path("fit.png").read_bytes().startswith(b"\x89PNG")
    page = Path("fit.html").read_text("utf-8")
    assert "x (&lt;b&gt;$)" in page and "<b>" not in page


def test_a_fit_that_fails_ends_with_1_and_asks_for_a_start(cli):
    found = data(cli, 'fit rates.csv "v = sqrt(a - s)" --level 0.9', 1)
    assert "first at s (mM) = 2" in found["message"] and found["errors"] == {"a": None}
    assert found["notes"][0].startswith("No start was given for a.")


def test_a_poor_local_minimum_asks_for_a_start(cli):
    x = np.linspace(0, 100, 200)
    np.savetxt("t.txt", np.column_stack([x, np.sin(x / 10) + 0.01 * np.cos(x**2)]))
    assert "No start was given for a, k" in cli('fit t.txt "a*sin(k*x)"')
    assert "start" not in cli('fit t.txt "a*sin(k*x)" --start k=0.11')


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("fit none.csv a*x", "cannot read 'none.csv'"),
        ("fit y=a*x rates.csv", "The file comes first"),
        ("fit rates.csv a*x", "no column 'y'. The columns on line 1 are 's (mM)', 'v (µM/s)'"),
        ("fit rates.csv v=as+b", "write a product as a*x"),
        ("fit rates.csv v=2*s", "no parameter to fit"),
        ("fit rates.csv v=a*v", "on both sides"),
        (f"{RATE} --start kn=1", "The parameters are vmax, km"),
        (f"{RATE} --start 1,2", "--start gives values by name"),
        (f"{RATE} --start s=1", "s is a column of the file"),
        (f"{RATE} --sigma dv", "no column 'dv'"),
        (f"{RATE} --sigma 0", "must be positive"),
        (f"{RATE} --x-sigma 1", "--x-sigma needs --sigma"),
        (f"{RATE} --loss-scale 2", "--loss-scale needs --loss"),
        (f"{RATE} --level 95", "such as 0.95"),
        ("fit t.csv a*x --sigma dy", "'dy' is not positive on line 4"),
        ("fit t.csv a*z", "columns 4 and 5 have that name"),
    ],
)
def test_bad_input_ends_with_2_and_its_cause(cli, command, words):
    Path("t.csv").write_text("x,y,dy,z,z\n\n1,2,1,0,0\n2,5,0,0,0\n")
    assert words in cli(command, 2)
