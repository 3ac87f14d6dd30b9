import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from newton_lab.lab import Formula, FormulaError


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("x^2 + y**3", 31),
        ("2x + xy + 3(x+1)", 19),
        ("2ln(x) + y", 2 * math.log(2) + 3),
        ("x1 + 2x_2", 8),
        ("x₁x₂ + X_{1} + x[2]", 11),
        ("x² − y³ · 2 × π", 4 - 54 * math.pi),
        ("x⁻² + y", 3.25),
        ("1e-3x + 2E2 Y", 600.002),
        ("F(Y, X) = x - y", 1),
        ("z = x - y", -1),
        ("-x^2 - -y", -1),
        ("x^y^2", 512),
        ("x^-y", 0.125),
        ("x^2y", 12),
        ("x/2*y - x/y/2", 3 - 1 / 3),
        ("(x+1)(y-1)[x]", 12),
        ("xsin(y)cos x", 2 * math.sin(3) * math.cos(2)),
        ("sin²(x) + cos^2(x) + y", 4),
        ("e^x + 2e - y + exp(-x)", math.e**2 + 2 * math.e - 3 + math.e**-2),
        ("|x - y| + 2|x||y| + √x", 13 + 2**0.5),
        ("⅔x³ + ⅓y³", 16 / 3 + 9),
        ("max(0,1-x) + min(x, y, 1) + log2(x) + log10(y)", 2 + math.log10(3)),
        ("np.exp(x) + math.pi*y", math.exp(2) + 3 * math.pi),
        ("f(rate, k) = 2rate k^2", 36),
        ("alpha - beta", -1),
        ("x10 - x9", 1),
    ],
)
def test_formulas_as_people_write_them(text, value):
    assert Formula(text)([2, 3]) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "variables"),
    [
        ("y + a + X", ("a", "x", "y")),
        ("x10 + x_2 + x₁ + x", ("x", "x1", "x2", "x10")),
        ("f(y, x, e) = x + e", ("y", "x", "e")),
        ("abc", ("a", "b", "c")),
    ],
)
def test_the_order_of_the_variables(text, variables):
    assert Formula(text).variables == variables


@pytest.mark.parametrize(
    ("text", "words", "position"),
    [
        ("1,5x", "decimal comma is ambiguous", 1),
        ("sin(0,5x)", "decimal comma is ambiguous", 5),
        ("max(x,1,5)", "ambiguous", 7),
        ("1/2x", "ambiguous", 3),
        ("1/2(x+1)", "ambiguous", 3),
        ("e^2x", "ambiguous", 3),
        ("sin 2x", "ambiguous", 0),
        ("sin^-1(x)", "ambiguous", 0),
        ("x + rate", "ambiguous", 4),
        ("(x+1)2", "operator is missing", 5),
        ("sqr(x)", "Did you mean 'sqrt'", 0),
        ("f(x) = x + y", "not among the variables", 11),
        ("f(x, X) = x", "twice", 5),
        ("x + (y", "never closed", 4),
        ("(x]", "expected ')'", 2),
        ("x +", "formula ends", 3),
        ("x $ y", "unexpected character", 2),
        ("atan2(x)", "2 arguments", 0),
        ("1e999x", "too large", 0),
        ("2 + 2", "no variable", 0),
        ("", "formula ends", 0),
        ("__import__('os')", "unexpected character", 0),
        ("(" * 60 + "x" + ")" * 60, "50 deep", 50),
        ("x" + "^x" * 60, "50 deep", 100),
        ("x+" * 5000 + "x", "10,000 characters", 10_000),
    ],
    ids=lambda value: str(value)[:20],
)
def test_errors_point_at_the_place(text, words, position):
    with pytest.raises(FormulaError) as caught:
        Formula(text)
    assert words in str(caught.value) and caught.value.position == position


def test_the_caret_stands_under_the_fault():
    with pytest.raises(FormulaError) as caught:
        Formula("x + y $ 1")
    _, excerpt, caret = str(pickle.loads(pickle.dumps(caught.value))).splitlines()
    assert excerpt[caret.index("^")] == "$"


def test_long_and_huge_formulas_are_harmless():
    assert Formula("+".join(["x"] * 4000))([1]) == 4000
    assert Formula("x + 9^9^9^9")([1]) == math.inf and math.isnan(Formula("ln(x)")([-1]))


def test_batches_complex_points_and_pickling():
    formula = pickle.loads(pickle.dumps(Formula("x² + y")))
    assert formula(np.array([[1, 2], [3, 4], [5, 6]])).tolist() == [3, 13, 31]
    assert formula(np.array([1j, 0])) == -1
    with pytest.raises(ValueError, match=r"2 variables \(x, y\)"):
        formula([1])


def joined(children):
    """Pairs of our notation and Python's, with no brackets that either does not need."""
    signs = st.sampled_from([("+", "+"), (" − ", "-"), ("·", "*"), (" × ", "*"), ("/", "/")])
    forms = st.sampled_from(
        [
            ("({})", "({})"),
            ("-{}", "-{}"),
            ("[{}]²", "({})**2"),
            ("(2({}))", "(2*({}))"),
            ("SIN({})", "np.sin({})"),
            ("(x₁y^2 + {})", "(x1*y**2 + {})"),
            ("|({})|", "abs({})"),
        ]
    )
    binary = st.builds(
        lambda a, s, b: tuple(map("".join, zip(a, s, b, strict=True))), children, signs, children
    )
    return binary | st.builds(lambda f, a: (f[0].format(a[0]), f[1].format(a[1])), forms, children)


LEAVES = st.sampled_from(
    [("x_1", "x1"), ("Y", "y"), ("π", "np.pi"), ("2.5", "2.5"), ("1e-2", "1e-2")]
)


@settings(max_examples=300)
@given(st.recursive(LEAVES, joined, max_leaves=12))
def test_values_agree_with_pythons_arithmetic(pair):
    try:
        expected = eval(pair[1], {"np": np, "x1": 0.7, "y": -1.3})
    except ZeroDivisionError:
        return
    assert Formula("f(x1, y) = " + pair[0])([0.7, -1.3]) == pytest.approx(
        expected, rel=1e-9, nan_ok=True
    )


@settings(max_examples=1500)
@given(st.text("xyfe12.,+-*/^()[]|=_ ²₁√⅔sinmaİ", max_size=14) | st.text(max_size=8))
def test_any_text_is_a_formula_or_an_error_with_a_place(text):
    try:
        formula = Formula(text)
    except FormulaError as error:
        assert 0 <= error.position <= len(text) and str(error).endswith("^")
    else:
        assert isinstance(formula(np.ones(len(formula.variables))), float)
