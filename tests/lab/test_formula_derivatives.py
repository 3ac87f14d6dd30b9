"""A formula's derivatives, as numbers and as formulas, against SymPy and by hand."""

import math
import pickle
import random
import shutil
import subprocess

import numpy as np
import pytest
import sympy as sp

import newton_lab as nl
from newton_lab.lab import Formula
from newton_lab.lab.formula.display import as_read, partial_derivatives
from newton_lab.lab.formula.tree import ARGUMENT_COUNTS

x, y = sp.symbols("x y", real=True)
POINT = {x: sp.Float(0.625, 30), y: sp.Float(0.375, 30)}
ROSENBROCK = "100(y - x²)² + (1 - x)²"
INF, NAN = math.inf, math.nan
IN_SYMPY = {
    "ln": sp.log,
    "log2": lambda u: sp.log(u, 2),
    "log10": lambda u: sp.log(u, 10),
    "arcctg": sp.acot,
    "pow": sp.Pow,
    "nthroot": sp.root,
    "hypot": lambda u, v: sp.sqrt(u**2 + v**2),
    # What these are near the point.
    "abs": lambda u: u,
    "sign": lambda u: sp.Integer(1),
    "floor": lambda u: sp.Integer(0),
    "ceil": lambda u: sp.Integer(1),
    "min": lambda u, v: u,
    "max": lambda u, v: v,
}


def check_against_sympy(text, expression):
    """The numbers, and the values of the written derivatives, in text and in LaTeX."""
    slopes = [expression.diff(x), expression.diff(y)]
    exact = [*slopes, slopes[0].diff(x), slopes[0].diff(y), slopes[1].diff(y)]
    expected = [float(each.xreplace(POINT)) for each in exact]
    formula, point = Formula(f"f(x, y) = {text}"), [0.625, 0.375]
    hessian = formula.hessian(point)
    assert hessian[0, 1] == hessian[1, 0]
    found = [*formula.gradient(point), *hessian[np.triu_indices(2)]]
    assert found == pytest.approx(expected, rel=1e-12, abs=1e-13), text
    partials = partial_derivatives(formula, most_characters=5000)
    for partial, value in zip(partials.first + partials.second, expected, strict=True):
        for written in partial.formula:
            assert Formula(f"f(x, y) = {written}")(point) == pytest.approx(value, 1e-10), written
    for written in as_read(formula):
        assert Formula(written)(point) == pytest.approx(formula(point), rel=1e-13), written


@pytest.mark.parametrize("name", [name for name in ARGUMENT_COUNTS if name.isalnum()])
def test_every_function_agrees_with_sympy(name):
    arguments = ["x*y + 1" if name in ("acosh", "acoth") else "x*y", "x + 2*y"]
    arguments = arguments[: ARGUMENT_COUNTS[name]]
    function = IN_SYMPY.get(name) or getattr(sp, name)
    expression = function(*(sp.sympify(a, {"x": x, "y": y}) for a in arguments))
    check_against_sympy(f"{name}({', '.join(arguments)})", expression)


def test_min_and_max_of_many_follow_the_active_argument():
    check_against_sympy("max(y, 0, x^2 + y, -x, x) * min(1, x*y, x)", (x**2 + y) * x * y)


def generated(chance, depth):
    """Text that SymPy reads too, defined and smooth everywhere."""
    if depth == 0:
        return chance.choice(["x", "y", "x", "y", "2", "0.3", "pi", "x^2", "(-y)"])
    forms = ["A + B", "A - (B)", "(A)*(B)", "-(A)^3", "(A)/(2 + sin(B))", "(1 + (A)^2)^cos(B)"]
    forms += ["sqrt(1 + (A)^2)", "exp(-(A)^2)", "ln(2 + cos(A))", "atan(A)/3", "(3 + (A)^2)^-1.5"]
    form = chance.choice(forms)
    return form.replace("A", generated(chance, depth - 1)).replace(
        "B", generated(chance, depth - 1)
    )


@pytest.mark.parametrize("seed", range(25))
def test_generated_formulas_agree_with_sympy(seed):
    text = generated(random.Random(seed), 2)
    check_against_sympy(text, sp.sympify(text, {"x": x, "y": y}, rational=True))


def test_newtons_iterates_are_those_of_the_hand_calculation():
    formula, point = Formula(ROSENBROCK), np.array([-1.2, 1])
    for _ in range(2):
        point -= np.linalg.solve(formula.hessian(point), formula.gradient(point))
    assert formula(point) == pytest.approx(1411.845, abs=5e-4)
    found = nl.minimize(formula, [-1.2, 1], gradient=formula.gradient, hessian=formula.hessian)
    assert found.success and found.x == pytest.approx([1, 1], abs=1e-5)


@pytest.mark.parametrize(
    ("text", "point", "gradient", "hessian"),
    [
        ("|x|", [0], [0], [[0]]),
        ("|x|^2", [0], [0], [[2]]),
        ("|x||-x|", [0], [0], [[2]]),
        ("x|x| + |x|^3", [0], [0], [[0]]),
        ("|x|^1.5", [0], [0], [[INF]]),
        ("max(x, y)", [1, 1], [0.5, 0.5], [[0, 0], [0, 0]]),
        ("max(x, 0) + min(0, x)", [0], [1], [[0]]),
        ("max(0, x)^2", [0], [0], [[1]]),
        ("max(1, √x)", [0], [0], [[0]]),
        ("x floor(x) + sign(x)", [2], [2], [[0]]),
        ("x^0 + x^1 + x^2", [0], [1], [[2]]),
        ("x^3", [-2], [12], [[-12]]),
        ("nthroot(x, 5)", [-1], [0.2], [[0.16]]),
        ("x^y", [0, 2], [0, 0], [[2, 0], [0, 0]]),
        ("x + sqrt(0)", [0], [1], [[0]]),
        ("√x + y²", [0, 1], [INF, 2], [[-INF, 0], [0, 2]]),
        ("√(x² + y²)", [0, 0], [0, 0], [[INF, 0], [0, INF]]),
        ("(x² + y²)^1.5", [0, 0], [0, 0], [[0, 0], [0, 0]]),
        ("x√x", [0], [0], [[NAN]]),
        ("√x √x", [0], [NAN], [[NAN]]),
        ("1/(1/x)", [0], [NAN], [[NAN]]),
        ("ln(x) + y", [-1, 1], [NAN, NAN], [[NAN, NAN], [NAN, NAN]]),
        ("f(x, y) = 3", [1, 1], [0, 0], [[0, 0], [0, 0]]),
        ("1/(1 + e^-x)", [-800], [0], [[0]]),
        ("ln(1 + e^x)", [400], [1], [[0]]),
        ("ln(1/(1 + e^-x))", [-400], [1], [[0]]),
    ],
)
def test_kinks_edges_and_huge_parts(text, point, gradient, hessian):
    formula = Formula(text)
    np.testing.assert_allclose(formula.gradient(point), gradient, atol=1e-14)
    np.testing.assert_allclose(formula.hessian(point), hessian, atol=1e-14)


def test_long_and_deep_formulas_do_not_swell():
    power = Formula("*".join(["x"] * 2000))
    assert power.gradient(1) == [2000] and power.hessian(1) == [[2000 * 1999]]
    # sin(x) = x - x³/6 + ..., so at 0 any nest of sines has slope 1 and no curvature.
    nest = Formula("sin(" * 48 + "x" + ")" * 48 + " + x^2")
    assert nest.gradient(0) == [1] and nest.hessian(0) == [[2]]
    product = Formula("*".join(f"x{i}" for i in range(200)))
    assert np.array_equal(product.hessian(np.ones(200)), 1 - np.eye(200))


def test_derivatives_pickle_and_check_their_point():
    formula = Formula("x²y")
    gradient, hessian = pickle.loads(pickle.dumps((formula.gradient, formula.hessian)))
    assert gradient([3, 2]).tolist() == [12, 9] and hessian([3, 2]).tolist() == [[4, 6], [6, 0]]
    for point, words in (([1], "2 variables"), ([[1, 2]], "one real"), ([1j, 2], "one real")):
        with pytest.raises(ValueError, match=words):
            gradient(point)


def test_rosenbrocks_derivatives_are_written_as_in_a_textbook():
    partials = partial_derivatives(Formula(ROSENBROCK))
    assert {p.name.text: p.formula.text for p in partials.first + partials.second} == {
        "∂f/∂x": "400*x^3 - 400*x*y + 2*x - 2",
        "∂f/∂y": "200*(y - x^2)",
        "∂²f/∂x²": "1200*x^2 - 400*y + 2",
        "∂²f/∂x∂y": "-400*x",
        "∂²f/∂y²": "200",
    }


@pytest.mark.parametrize(
    ("text", "plain", "latex"),
    [
        ("⅔x³ + 0.1x + 0.2x", "2*x^2 + 0.3", "2 x^{2} + 0.3"),
        ("x ln x - x", "ln(x)", r"\ln\left(x\right)"),
        ("√α_1", "1/(2*sqrt(α1))", r"\frac{1}{2 \sqrt{\alpha_{1}}}"),
        ("√(x²)", "x/sqrt(x^2)", r"\frac{x}{\sqrt{x^{2}}}"),
        ("1e-9x^2", "2e-9*x", r"2 \cdot 10^{-9} x"),
        ("9^9^9^9 + (x - 1)^10", "10*(x - 1)^9", r"10 \left(x - 1\right)^{9}"),
    ],
)
def test_derivatives_are_simplified(text, plain, latex):
    assert partial_derivatives(Formula(text)).first[0].formula == (plain, latex)


def test_what_is_too_long_is_left_out_and_says_so():
    partials = partial_derivatives(Formula("y² + " + "sin(x + " * 45 + "x" + ")" * 45))
    assert [p.formula.text for p in partials.first] == ["too long to show", "2*y"]
    assert [p.formula.text for p in partials.second] == ["too long to show", "0", "2"]
    for size, first, notes in ((11, 11, 1), (51, 0, 2)):
        partials = partial_derivatives(Formula("+".join(f"x{i}^2" for i in range(size))))
        assert (len(partials.first), partials.second, len(partials.notes)) == (first, (), notes)
    assert as_read(Formula("x+" * 500 + "x"), 20).text == "f(x) = x + x + x ..."


@pytest.mark.parametrize(
    ("text", "reading"),
    [
        ("2yx² - ch x", "f(x, y) = 2*y*x^2 - cosh(x)"),
        ("-x^2 - (-x)^2 - (y - 1) + -y", "f(x, y) = -x^2 - (-x)^2 - (y - 1) + (-y)"),
        (r"F(Y, X) = \frac{1}{2x}e^{-y}", "f(y, x) = 1/(2*x)*e^(-y)"),
        ("x^y^2 + (x^y)^2", "f(x, y) = x^(y^2) + (x^y)^2"),
    ],
)
def test_the_reading_shows_products_and_the_order(text, reading):
    assert as_read(Formula(text)).text == reading


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_compiles_with_no_package(tmp_path):
    calls = (f"{n}({', '.join('xy'[:k])})^2" for n, k in ARGUMENT_COUNTS.items() if n.isalnum())
    lines = []
    for text in (*calls, "f(rate1, Δx, alpha, ς) = 1e-9^rate1 Δx/alpha + π ς", "x^2_1 ω"):
        partials = partial_derivatives(formula := Formula(text))
        lines.append(as_read(formula).latex)
        lines += [f"{p.name.latex} = {p.formula.latex}" for p in partials.first + partials.second]
    body = "\n\n".join(f"${line}$" for line in lines)
    document = rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}"
    (tmp_path / "a.tex").write_text(document, encoding="ascii")
    run = subprocess.run(["pdflatex", "-halt-on-error", "a.tex"], cwd=tmp_path, capture_output=True)
    assert run.returncode == 0, run.stdout[-500:]
