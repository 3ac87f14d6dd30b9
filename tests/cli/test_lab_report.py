"""What a student needs of the commands: exact derivatives, titles, pictures and pages."""

import csv
import io
import json
import math
import shutil
import subprocess

import numpy as np
import pytest
from matplotlib.figure import Figure

import newton_lab as nl
from newton_lab import lab
from newton_lab.lab.formula.titles import formula_of
from tests.helpers import ROOT, assert_close
from tests.test_project import blocks


@pytest.fixture
def drawn(monkeypatch):
    """The figures that a command saves, without the time that it takes to render them."""
    figures = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: figures.append(figure))
    return figures


def test_exact_newton_agrees_with_a_calculation_by_hand(cli):
    command = "minimize '100(у − х²)² + (1 − х)² → min' --start -1.2,1 --method classic-newton"
    steps = json.loads(cli(f"{command} --exact --format json"))["steps"]
    # The Hessian is [[1330, 480], [480, 200]] and the gradient (-215.6, -88).
    assert_close(steps[0]["p"], [11 / 445, 847 / 2225], 1e-13)
    assert round(steps[1]["fun"], 3) == 1411.845


def test_exact_takes_the_attributes_of_a_users_function(cli, tmp_path):
    (tmp_path / "own.py").write_text("from newton_lab import lab\nf = lab.Formula('x^4')")
    command = "minimize own.py:f --start 3 --method classic-newton --max-iterations 1 --exact"
    assert_close(json.loads(cli(f"{command} --format json", 1))["steps"][0]["x"], [2], 1e-15)


@pytest.mark.parametrize(
    ("text", "point"),
    [
        ("(–1; 2)^T", [-1, 2]),
        ("1/2,sqrt(2)", [0.5, math.sqrt(2)]),
        ("[10^-3 π]", [1e-3, math.pi]),
        ("(1е-3, ln(2))", [1e-3, math.log(2)]),
    ],
)
def test_a_point_as_a_handout_writes_it(cli, text, point):
    assert_close(json.loads(cli(f"analyze x^2+y^2 --at '{text}' --format json"))["x"], point, 1e-15)


def test_a_title_is_the_formula_as_read_and_mathematics_in_latex(cli):
    command = r"compare '$\frac{x_1^2}{2} + \ch x_2 \to \min$' --start 1,1 --method bfgs"
    assert cli(command).startswith("f(x1, x2) = x1^2/2 + cosh(x2)\n")
    assert r"$f(x_{1}, x_{2}) = \frac{x_{1}^{2}}{2} + \cosh" in cli(f"{command} --format latex")


@pytest.mark.parametrize("problem", nl.problems.PROBLEMS.values(), ids=nl.problems.PROBLEMS)
def test_the_formula_shown_for_a_problem_is_what_it_computes(problem):
    x = problem.start + 0.01 * np.arange(1, problem.size + 1)
    assert_close(formula_of(problem).gradient(x), problem.gradient(x))


def test_analyze_shows_the_derivatives_as_formulas(cli):
    command = "analyze x^3y --at 1,2 --exact --format"
    data = json.loads(cli(f"{command} json"))
    assert data["gradient_formulas"] == ["3*x^2*y", "x^3"] and data["gradient"] == [6, 1]
    assert data["hessian_formulas"] == [["6*x*y", "3*x^2"], ["3*x^2", "0"]]
    row = next(csv.DictReader(io.StringIO(cli(f"{command} csv"))))
    assert (row["gradient_formula"], row["H_y_formula"]) == ("3*x^2*y", "3*x^2")
    for format in ("text", "html", "markdown"):
        assert "6*x*y" in cli(f"{command} {format}").replace("\\", "")
    assert "3 x^{2} y$" in cli(f"{command} latex")


def test_analyze_leaves_out_the_formulas_that_it_cannot_give(cli):
    data = json.loads(cli("analyze mine.py:f --at 1,2 --format json"))
    assert data["gradient_formulas"] is data["hessian_formulas"] is None
    wide = "+".join(f"x{i}^2" for i in range(1, 12))
    header = cli(f"analyze {wide} --at {'1,' * 10}1 --exact --format csv").partition("\n")[0]
    assert header.endswith("ravine_index,gradient_formula")


@pytest.mark.parametrize(
    ("command", "label"),
    [
        ("minimize booth --method bfgs --picture evaluations", "evaluations of f"),
        ("sweep booth --parameter eps --values 10^-2 1e-4 --picture sweep", "eps"),
        ("search x^2 --interval -1,2 --method fibonacci,brent", "eps"),
    ],
)
def test_what_a_picture_is_drawn_against(cli, drawn, command, label):
    cli(f"{command} --plot a.png")
    assert drawn[0].axes[0].get_xlabel() == label


def test_the_picture_of_a_search_has_each_interval(cli, drawn):
    cli("search (x-2)^2 --interval 0,5 --method golden-section --eps 0.1 --plot a.png")
    lengths = [np.ptp(line.get_xdata()) for line in drawn[0].axes[1].lines[:-1]]
    assert_close(lengths, 5 * ((math.sqrt(5) - 1) / 2) ** np.arange(8))


def test_a_grid_of_starts_is_a_map(cli, drawn):
    command = "multistart (x^2-1)^2+y^2 --box -2,2 --count 4,3 --method trust-region --exact"
    rows = json.loads(cli(f"{command} --format json --plot a.png"))["rows"]
    assert sum(row["starts"] for row in rows) == 12
    assert any(type(each).__name__ == "QuadMesh" for each in drawn[0].axes[0].collections)


@pytest.mark.parametrize(
    ("command", "code", "pictures", "words"),
    [
        ("minimize booth --method dfp --columns k,G", 0, 3, "G12"),
        ("minimize powell-singular --method bfgs --max-iterations 2", 1, 2, "p_x4"),
        ("minimize ln(x) --start -1", 1, 0, "non-finite"),
        ("search (x-2)^2 --interval 0,5 --method golden-section --digits 2", 0, 1, ">0.62<"),
        ("search x^2 --interval -1,2 --method all", 0, 1, "fibonacci"),
        ("search x --start 0", 1, 0, "unbounded"),
        ("sweep x^2 --start 1 --method bfgs --parameter eps --values 1e-3 1e-4", 0, 4, "0.0001"),
        ("multistart booth --box 0,5 --count 3 --method bfgs", 0, 1, "(1, 3)"),
        ("multistart x^2 --box 0,5 --count 3 --method bfgs", 0, 0, "minimum"),
    ],
)
def test_pages(cli, drawn, tmp_path, command, code, pictures, words):
    cli(f"{command} --out a.html", code)
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert page.count("<img") == pictures and words in page


def test_a_picture_that_fails_does_not_lose_the_page(cli, drawn, tmp_path):
    assert "2 variables" in cli(
        "minimize x^2 --start 1 --picture surface --plot a.png --out a.html", 2
    )
    assert "<table>" in (tmp_path / "a.html").read_text(encoding="utf-8")


def test_what_a_function_prints_for_a_picture_stays_out_of_the_json(cli, drawn):
    data = json.loads(cli("minimize mine.py:f --start 1,2 --format json --plot a.png"))
    assert drawn and data["success"]


def test_a_sweep_over_an_array_has_numbers():
    study = lab.sweep("x^2", 1, parameter="eps", values=np.logspace(-6, -2, 3), method="bfgs")
    assert [type(row[0]) for row in study.table.rows] == [float] * 3
    ax = lab.plot_sweep(study, ax=Figure().add_subplot())
    assert_close(np.log10(ax.lines[0].get_xdata()), [-6, -4, -2])


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_manuals_report_and_an_analysis_compile(cli, tmp_path):
    exec("\n".join(blocks(ROOT / "docs" / "lab-report.md", "python")), {})
    command = "analyze 'f(ж, α, rate) = ch ж + |α|/rate^2' --at 1,1,1 --format latex-document"
    (tmp_path / "analysis.tex").write_text(cli(command), encoding="utf-8")
    for name in ("report.tex", "analysis.tex"):
        done = subprocess.run(["pdflatex", "-interaction=nonstopmode", name], capture_output=True)
        assert done.returncode == 0 and b"Overfull" not in done.stdout, done.stdout[-800:]
