"""A model typed as an equation: its names, its values and its exact derivatives."""

import numpy as np
import pytest

from newton_lab.lab import FormulaError
from newton_lab.lab.formula.column_formula import ColumnFormula
from newton_lab.lab.formula.equation import Equation

T = np.array([0.3, 1.0, 2.5])


def model(text):
    tree, variables = Equation(text).parsed({"t"})
    columns = {variables.pop("t"): "t"}
    return ColumnFormula(tree, columns, {variable: name for name, variable in variables.items()})


@pytest.mark.parametrize(
    ("text", "names", "function"),
    [
        ("v = vmax*t/(km + t)", "vmax km", lambda a, b: a * T / (b + T)),
        (r"v = \frac{V_{max} t}{K_m + t}", "V_max K_m", lambda a, b: a * T / (b + T)),
        ("N(t) = N0 e^(-t/τ)", "N0 τ", lambda a, b: a * np.exp(-T / b)),
        ("k = A*exp(-E/t)", "A E", lambda a, b: a * np.exp(-b / T)),
        ("T*sin(2pi*t + x1)", "T x1", lambda a, b: a * np.sin(2 * np.pi * T + b)),
        ("y = max*t^lambda", "max lambda", lambda a, b: a * T**b),
        ("y = 1e-1*a*t² + ln(b*t)/a", "a b", lambda a, b: a * T**2 / 10 + np.log(b * T) / a),
        ("y = a(t + b)^b", "a b", lambda a, b: a * (T + b) ** b),
    ],
)
def test_values_are_numpys_and_derivatives_those_of_a_complex_step(text, names, function):
    formula, values = model(text), dict(zip(names.split(), [1.7, 0.6], strict=True))
    assert list(formula.parameters.values()) == names.split()
    assert formula({"t": T}, **values) == pytest.approx(function(1.7, 0.6), rel=1e-14)
    steps = [function(1.7 + 1e-30j, 0.6), function(1.7, 0.6 + 1e-30j)]
    expected = np.array(steps).imag.T * 1e30
    assert formula.derivatives({"t": T}, values) == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize(
    ("text", "t"), [("t^a", 0.0), ("sqrt(a*t)", 0.0), ("1/(1 + exp(a*t))", 1000.0)]
)
def test_a_derivative_whose_limit_is_zero_is_not_nan(text, t):
    assert model(text).derivatives({"t": np.array([t])}, {"a": 2.0}).tolist() == [[0.0]]


def test_the_response_is_the_left_side_or_y():
    assert [Equation(text).response for text in ("U_out(t) = a*t", "a*t")] == ["U_out", "y"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("y = vmax*expo(t)", r"Did you mean 'exp'\? \(at character 10\)"),
        ("ln(y) = a*t", "the left side must be the name of a column"),
        ("y = slope*t +", r"the formula ends \(at character 14\)"),
    ],
)
def test_an_error_points_into_the_text_as_it_was_typed(text, words):
    with pytest.raises(FormulaError, match=words):
        model(text)
