import json
import math

import pytest

from newton_lab.lab import FormulaError
from newton_lab.lab.formula.relations import read_constraints

INF = math.inf
DISC = '"x + y" --start 1,0 --subject-to "x^2 + y^2 <= 2"'


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x^2 + y^2 <= 1", [(13, -INF, 1)]),
        ("1 ≥ x² + y²", [(13, -INF, 1)]),
        (r"$x y \geqslant \frac{1}{2}$", [(6, 0.5, INF)]),
        ("x == 2y", [(-4, 0, 0)]),
        ("0 <= x + y <= 2r", [(5, 0, 8)]),
        ("2 ⩾ x ⩾ -1", [(2, -1, 2)]),
        ("0 ≤ x ≤ y", [(2, 0, INF), (-1, -INF, 0)]),
        ("max(x, y) >= 0, y = r; x =< 1", [(3, 0, INF), (3, 4, 4), (2, -INF, 1)]),
    ],
)
def test_a_relation_has_its_value_at_2_3_and_its_limits(text, expected):
    found = read_constraints(text, ("x", "y"), {"r": 4})
    assert [(each.function([2, 3]), each.low, each.high) for each in found] == expected


@pytest.mark.parametrize(
    ("text", "words", "rest"),
    [
        ("x + y", "needs <=", ""),
        ("x < 1", "write <=", "< 1"),
        ("x != 1", "can only be", "!= 1"),
        ("1 <= x + z", "'z' is not among the variables", "z"),
        ("1 <= 2", "no variable", "1 <= 2"),
        ("x <= 1/0", "not a finite number", " 1/0"),
        ("x <= ", "", ""),
        ("x <= 0,5", "", ",5"),
    ],
)
def test_a_fault_is_shown_in_the_users_text(text, words, rest):
    with pytest.raises(FormulaError, match=words or None) as caught:
        read_constraints(text, ("x", "y"), {})
    assert caught.value.text == text and text[caught.value.position :] == rest


@pytest.mark.parametrize("more", ["", "--exact", "--method augmented-lagrangian:inner=bfgs"])
def test_minimize_reports_each_constraint(cli, more):
    data = json.loads(cli(f'minimize {DISC} --subject-to "-3 <= x <= 3" {more} --format json'))
    disc, idle = data["constraints"]
    assert data["x"] == pytest.approx([-1, -1], abs=1e-5)
    assert disc["name"] == "x^2 + y^2 <= 2" and disc["multiplier"] == pytest.approx(-0.5, abs=1e-5)
    assert disc["is_active"] and not idle["is_active"]


def test_the_text_has_the_multiplier_the_weights_and_the_feasible_set(cli):
    text = cli(f"minimize {DISC} --method quadratic-penalty --steps --levels")
    assert text.split()[:6] == ["k", "weight", "x", "y", "f(x)", "violation"]
    assert "x^2 + y^2 <= 2: active, with the multiplier -0.5" in text and "\\ infeasible" in text


def test_a_constraint_may_bring_variables_and_constants(cli):
    command = '"min y" --start 1,1 --subject-to "y >= (x - a)^2 + 1" --constant a=3 --format json'
    data = json.loads(cli(f"minimize {command}"))
    assert data["variables"] == ["x", "y"] and data["x"] == pytest.approx([3, 1], abs=1e-5)
    assert "not among" in cli('minimize "f(y) = y" --start 1 --subject-to "y >= x"', 2)
    assert "does not occur" in cli(f"minimize {DISC} --constant a=3", 2)


def test_a_function_from_a_file_and_a_conflict(cli):
    text = cli('minimize mine.py:f --start 0,0 --subject-to "x + y >= 3, x + y <= 1"', 1)
    assert "infeasible" in text and "x + y >= 3 and x + y <= 1 are in conflict" in text


def test_a_method_without_constraints_is_never_run_without_them(cli):
    assert "takes no constraints" in cli(f"minimize {DISC} --method bfgs", 2)
    data = json.loads(cli(f"compare {DISC} --method default,bfgs --format json"))
    assert [row["verdict"] for row in data["rows"]] == ["converged", "error"]


def test_compare_sweep_and_multistart(cli, tmp_path):
    data = json.loads(cli(f"compare {DISC} --format json --out page.html"))
    assert [row["f"] for row in data["rows"]] == pytest.approx([-2] * 4, abs=1e-5)
    assert (tmp_path / "page.html").read_text("utf-8").count("<img") >= 2
    sweep = f"sweep {DISC} --method log-barrier --parameter weight --values 1 0.1 --format json"
    assert [row["f"] for row in json.loads(cli(sweep))["rows"]] == pytest.approx([-2] * 2, abs=1e-5)
    command = 'multistart "x y" --box -2,2 --count 8 --subject-to "x^2 + y^2 = 2" --format json'
    rows = json.loads(cli(f"{command} --plot basins.png"))["rows"]
    assert [row["f"] for row in rows] == pytest.approx([-1, -1]) and sum(
        r["starts"] for r in rows
    ) == 8
