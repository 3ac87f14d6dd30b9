import csv
import io
import json
import math
from html.parser import HTMLParser
from pathlib import PurePosixPath

import pytest

import newton_lab as nl
from newton_lab.lab import Table, steps_table, text_level_lines
from tests.helpers import ELLIPSE, ROSENBROCK, START, exactly

NASTY = "=<b>a|b</b> & 5% \\x *y* _z_ $1$"
TABLE = Table(["name", "f", "x"], [[NASTY, -1 / 3, (1.0, 2.5)], ["b", math.nan, None]], title=NASTY)


def test_text():
    table = Table(["name", "n"], [["a\x1b[0m\n", 5], ["bb", 10]], title="T", notes=["N"])
    assert str(table) == "T\nname        n\na\\x1b[0m    5\nbb         10\nN"


def test_markdown():
    row = TABLE.render("markdown").splitlines()[4]
    escaped = r"\=&lt;b&gt;a\|b&lt;/b&gt; &amp; 5% \\x \*y\* \_z\_ \$1\$"
    assert row == f"| {escaped} | -0.333333 | (1, 2.5) |"


def test_latex():
    text = TABLE.render("latex")
    assert r"\& 5\% \textbackslash{}x {*}y{*} \_z\_ \$1\$ & -0.333333 & (1, 2.5) \\" in text
    assert r"\begin{tabular}{lrl}" in text and "<" not in text
    assert "x$_1$$^2$ $-$ $\\pi$" in Table(["x₁² − π"], []).render("latex")


def test_csv_keeps_every_digit_and_disarms_formulas():
    rows = list(csv.reader(io.StringIO(TABLE.render("csv"))))
    assert rows == [["name", "f", "x"], ["'" + NASTY, repr(-1 / 3), "(1.0, 2.5)"], ["b", "nan", ""]]


def test_json_is_strict():
    data = json.loads(TABLE.render("json"), parse_constant=pytest.fail)
    assert data["rows"] == [
        {"name": NASTY, "f": -1 / 3, "x": [1, 2.5]},
        {"name": "b", "f": None, "x": None},
    ]


def test_html_in_a_notebook():
    parser, tags, texts = HTMLParser(), [], []
    parser.handle_starttag, parser.handle_data = lambda tag, _: tags.append(tag), texts.append
    parser.feed(TABLE._repr_html_())
    assert "b" not in tags and texts.count(NASTY) == 2


def test_a_run_shows_its_steps_as_html_in_a_notebook():
    assert ">0.2777778</td>" in exactly(ELLIPSE, "steepest-descent").steps._repr_html_()


def test_bad_tables_and_formats():
    with pytest.raises(ValueError, match="2 cells"):
        Table(["a", "b"], [[1]])
    with pytest.raises(ValueError, match="Did you mean 'text' or 'latex'"):
        TABLE.render("tex")


def test_the_steps_table_has_the_reports_columns():
    lines = str(
        steps_table(exactly(ELLIPSE, "steepest-descent").steps, variables=["k", "b"])
    ).splitlines()
    assert lines[0].split() == ["k", "alpha", "x_k", "b", "p_k", "p_b", "f(x)"]
    assert (
        " ".join(lines[1].split())
        == "0 0.2777778 0.4444444 -0.1111111 -2.0000000 -4.0000000 0.2222222"
    )


def test_text_level_lines_of_the_worked_example():
    lines = text_level_lines("x^2/4 + y^2", box=[(-4, 4), (-2, 2)]).splitlines()
    cells = [line.partition("|")[2].ljust(41) for line in lines[1:32]]
    assert lines[-1] == "levels: . 0  : 1.6  - 3.2  = 4.8  + 6.4  # 8"
    assert cells[0][0] == cells[30][40] == "#" and cells[15][20] == "."
    # Along y = 0, f = x²/4 is within 0.2 of 1.6 at x = 2.4 and 2.6, and of 3.2 at x = 3.6.
    assert cells[15][30:] == "  ::    -  "
    assert lines[1].split()[0] == "2" and lines[-2].split() == ["-4", "4"]


def test_logarithmic_levels_and_the_path():
    result = nl.minimize(ROSENBROCK, START)
    text = text_level_lines(ROSENBROCK, result, box=[(-2, 2), (-1, 2)], logarithmic=True)
    row = text.splitlines()[11].partition("|")[2]  # y = 1
    assert (row[8], row[30]) == ("S", "E") and "o" in text and "+ 397.6  # 2509" in text


def test_a_per_cent_sign_of_a_format_starts_no_comment_in_latex():
    table = Table(["share", "pair"], [[0.125, (0.5, 1.0)]], digits=".1%")
    assert r"12.5\% & (50.0\%, 100.0\%) \\" in table.render("latex")


def test_a_cell_of_any_other_class_is_escaped_as_text():
    table = Table(["what"], [[PurePosixPath("a_b")], [KeyError("<i>|")]])
    as_text = Table(["what"], [["a_b"], ["'<i>|'"]])
    for format in ("text", "markdown", "latex", "latex-document", "csv", "json", "html"):
        assert table.render(format) == as_text.render(format)


@pytest.mark.parametrize(
    ("note", "written"),
    [
        ("2. run", r"2\. run"),
        ("10) run", r"10\) run"),
        ("  # runs", r"\# runs"),
        (" - none", r"\- none"),
        ("     code", "code"),
        ("2.5 is the step", "2.5 is the step"),
    ],
)
def test_a_note_stays_a_paragraph_in_markdown(note, written):
    assert Table(["a"], [[1]], notes=[note]).render("markdown").endswith(f"\n\n{written}")
