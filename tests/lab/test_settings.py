"""How the output names methods, searches and rules, and how a study shows in a notebook."""

import re

import numpy as np
import pytest

import newton_lab as nl
from newton_lab import lab
from newton_lab.lab.text.settings import brief
from tests.helpers import ELLIPSE


class Plain:
    pass


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (nl.GoldenSectionSearch(), "golden-section"),
        (nl.GoldenSectionSearch, "golden-section"),
        (nl.GradientNorm(0.5) | nl.StepLength(2), "gradient-norm:0.5 | step-length:2"),
        (nl.ForwardDifferences(step=0.5), "forward:step=0.5"),
        ([(np.float64(0.5), None)], "[(0.5, none)]"),
        (False, "false"),
        ([1 / 3, 2.0], "[1/3, 2.0]"),
        (Plain(), "Plain"),
    ],
)
def test_a_value_is_written_as_on_the_command_line(value, text):
    assert brief(value) == text


def test_a_sweep_names_its_values_and_what_all_its_runs_share():
    searches = [nl.GoldenSectionSearch(), nl.Backtracking(c=0.25)]
    study = lab.sweep(
        ELLIPSE, parameter="line_search", values=searches, method="dfp", stop=nl.StepLength(1e-9)
    )
    assert [row[0] for row in study.table.rows] == ["golden-section", "backtracking:c=0.25"]
    assert study.runs[0].label == "line_search = golden-section"
    assert study.table.notes == ("method dfp; stop rule step-length:1e-09",)


def test_a_comparison_groups_the_methods_that_share_their_settings():
    methods = ["dfp", ("bfgs", {"line_search": "fibonacci"}), "sr1", "default"]
    study = lab.compare(ELLIPSE, methods=methods, line_search="brent", gradient=ELLIPSE.gradient)
    assert "dfp, sr1: line search brent; stop rule step-length:1e-06" in study.table.notes
    assert "(line_search=fibonacci): line search fibonacci;" in str(study)
    assert "Evaluations are calls of f" in study.table.notes[-1]


def test_a_study_is_short_in_a_notebook_and_whole_in_print():
    study = lab.multistart("x²", [(1, 2)], count=3)
    assert repr(study) == "<Multistart: 3 runs on f(x) = x^2>"
    study = lab.compare("x²", [[k] for k in range(100)], methods="bfgs", max_evaluations=1)
    starts = re.findall(r">\((\d+)\)</td><td[^>]*right", study._repr_html_())
    assert list(map(int, starts)) == [*range(30), *range(70, 100)]
    assert "40 rows are left out" in study._repr_html_() and "(50)" in str(study)
    assert study.table.render("html").count("<tr>") == 101
