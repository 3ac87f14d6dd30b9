"""Constants in formulas, and sweeps over them."""

import pickle

import numpy as np
import pytest

import newton_lab as nl
from newton_lab import lab
from newton_lab.lab.formula.display import as_read, partial_derivatives

RAVINE = "(x^2 + L*y^2)/2"


@pytest.mark.parametrize(
    ("text", "constants"),
    [
        ("x + L*y", {"L": 3}),
        ("x + Ly", {"l": 3}),
        ("f(x, y) = x + Ly", {"L": 3}),
        ("f(x, y; L) = x + L y", {"L": 3}),
        ("x + mass y", {"mass": 3}),
        ("a₁x + a_2 y", {"a1": 1, "a₂": 3}),
        (r"x + \kappa y", {"κ": 3}),
        ("x + e y", {"e": 3}),
        ("x + с*y", {"с": 3}),
        ("b + x + 3y + 1", {"b": -1}),
        ("f(x) = x1 + k x2", {"k": 3}),
    ],
)
def test_a_constant_is_no_variable(text, constants):
    formula = lab.Formula(text, constants=constants)
    assert len(formula.variables) == 2 and formula([10, 2]) == 16
    assert formula.gradient([10, 2]).tolist() == [1, 3]


def test_a_formula_keeps_its_constants_when_pickled_and_shows_them_by_name():
    formula = pickle.loads(pickle.dumps(lab.Formula(RAVINE, constants={"L": 10})))
    assert formula.constants == {"L": 10} and "constants={'L': 10.0}" in repr(formula)
    assert formula.hessian([1, 1]).tolist() == [[1, 0], [0, 10]]
    assert as_read(formula).text == "f(x, y) = (x^2 + L*y^2)/2, L = 10"
    assert [each.formula.text for each in partial_derivatives(formula).first] == ["x", "L*y"]


@pytest.mark.parametrize(
    ("constants", "cause"),
    [
        ({"M": 1}, "'M' does not occur"),
        ({"L": 1, "l": 2}, "letter case"),
        ({"L": np.nan}, "finite"),
        ({"L": "ten"}, "the constant L must be a real number"),
        ({"sin": 1}, "function's name"),
        ({"2L": 1}, "must be letters"),
        ({"L": 1, "x": 1, "y": 1}, "no variable"),
        ([("L", 1)], "map names to numbers"),
    ],
)
def test_a_wrong_constant_is_refused(constants, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        lab.Formula(RAVINE, constants=constants)


@pytest.mark.parametrize(
    "function", [RAVINE, f"f(x, y) = {RAVINE}", lab.Formula(RAVINE, constants={"l": 7})]
)
def test_a_sweep_over_the_condition_number_shows_the_textbook_rates(function):
    # The step 1/L puts y at 0, and multiplies x by 1 − 1/L at each iteration.
    for condition in (4, 10):
        study = lab.sweep(
            function,
            [1, 1],
            parameter="L",
            values=[condition, 2],
            method="constant-step",
            step=1 / condition,
        )
        assert study.table.rows[0][-1] == f"linear ({1 - 1 / condition:g})"
    assert study.table.title == "f(x, y) = (x^2 + L*y^2)/2"
    assert [run.function([0, 1]) for run in study.runs] == [5, 1]


def test_a_declared_constant_wins_over_an_option_of_its_name_and_a_typo_is_still_caught():
    formula = lab.Formula("(x - step)^2", constants={"step": 0})
    study = lab.sweep(
        formula, [0], parameter="step", values=[1, 2], method="constant-step", step=0.25
    )
    assert [run.result.x[0] for run in study.runs] == pytest.approx([1, 2], abs=1e-5)
    with pytest.raises(TypeError, match="Did you mean 'restart'"):
        lab.sweep("x^2", [1], parameter="restrat", values=[1], method=nl.BfgsMethod)


def test_each_value_of_a_constant_gets_its_own_exact_derivatives():
    f = lab.Formula(RAVINE, constants={"L": 1})
    sweep = {"parameter": "L", "values": [2, 9], "gradient": f.gradient, "hessian": f.hessian}
    descent = lab.sweep(f, [9, 1], method="steepest-descent", **sweep)
    assert descent.table.rows[1][-1] == "linear (0.8)"  # (L − 1)/(L + 1) from the start (L, 1)
    newton = lab.sweep(f, [9, 1], method="classic-newton", **sweep)
    assert [run.result.steps[0].x.tolist() for run in newton.runs] == [[0, 0], [0, 0]]
    with pytest.raises(ValueError, match="cannot serve every value"):
        lab.sweep(f, [9, 1], parameter="L", values=[2, 9], gradient=lambda x: x)
