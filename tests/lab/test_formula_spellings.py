"""Formulas as handouts, Word, LaTeX and programs spell them: the clean result, or the cause."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from newton_lab.lab import Formula, FormulaError

X, Y = 0.7, 1.3
XY, INDEXED = ("x", "y"), ("x1", "x2")


def short(value):
    return ascii(value)[:30]


@pytest.mark.parametrize(
    ("text", "variables", "value"),
    [
        # The letters х, у, е, с, р, а and К of this group are Cyrillic.
        ("(х-2)^2 + (x-1)^2 + y", XY, (X - 2) ** 2 + (X - 1) ** 2 + Y),
        ("у^2 + 2Х", XY, Y**2 + 2 * X),
        ("е^х + сos(у) + ехр(ху)", XY, math.exp(X) + math.cos(Y) + math.exp(X * Y)),
        ("1е-3х + у", XY, 0.001 * X + Y),
        ("К^2 + K + y", ("k", "y"), X**2 + X + Y),
        ("f(x, y) = ху^2", XY, X * Y**2),
        ("f(у, х) = у - е^х + x", ("у", "х"), X - math.exp(Y) + Y),
        ("f(x, х) = x - 2х", ("x", "х"), X - 2 * Y),
        ("f(е, x) = 2е-3x", ("е", "x"), 2 * X - 3 * Y),
        ("с - 2б", ("б", "с"), Y - 2 * X),
        ("е^ж + б", ("б", "ж"), math.exp(Y) + X),
        # Word and PDFs.
        ("𝑥² − 𝑒^𝑦 + sin\u2061(𝜋𝑥)", XY, X**2 - math.exp(Y) + math.sin(math.pi * X)),
        ("𝑓(𝑥_1,𝑥_2 )=〖(1−𝑥_1)〗^2+𝑥_2→𝑚𝑖𝑛", INDEXED, (1 - X) ** 2 + Y),
        ("ℎ ‐ 𝟐𝜇 + µ", ("h", "μ"), X - Y),
        ("（ｘ＋１）ˆ2 • y∕2", XY, (X + 1) ** 2 * Y / 2),
        ("x²₁ + x₂³", INDEXED, X**2 + Y**3),
        ("∛x + ∜y + ⌊y⌋ + ⌈x⌉", XY, X ** (1 / 3) + Y**0.25 + 2),
        ("sinx_1 + x_(2)", INDEXED, math.sin(X) + Y),
        # Programs.
        ("x(1)^2 + 3*x(2)^2", INDEXED, X**2 + 3 * Y**2),
        ("f(x) = x( 1 ) - x (2)", INDEXED, X - Y),
        ("F(X) = X1 - X2", INDEXED, X - Y),
        ("f(x2, x1) = x(1) - x(2)", ("x2", "x1"), Y - X),
        ("f = @(x) x(1).^2.*x(2)./2;", INDEXED, X**2 * Y / 2),
        ("lambda x: x[0]**2 + x[1]", ("x0", "x1"), X**2 + Y),
        ("def f(y, x): return x - y", ("y", "x"), Y - X),
        ("np.power(x, 2) + np.maximum(y, 2) + std::fabs(-x)", XY, X**2 + 2 + X),
        ("f(x, y) = x(2) + y", XY, 2 * X + Y),
        ("x(2.5) + y(1 + 1) + Exp[-1] + ln (3)", XY, 2.5 * X + 2 * Y + 1 / math.e + math.log(3)),
        # Continental names.
        ("ch x + sh(y)", XY, math.cosh(X) + math.sinh(Y)),
        ("th^2 x + cth²(y)", XY, math.tanh(X) ** 2 + math.tanh(Y) ** -2),
        ("2xshy + sh|x|", XY, 2 * X * math.sinh(Y) + math.sinh(X)),
        ("arsh x + arch y + arth x", XY, math.asinh(X) + math.acosh(Y) + math.atanh(X)),
        ("cosec x + sch y + sgn x", XY, 1 / math.sin(X) + 1 / math.cosh(Y) + 1),
        ("arcctg(-x) + arcth y", XY, math.atan2(1, -X) + math.log((Y + 1) / (Y - 1)) / 2),
        ("ch^2 + |ch| + ch", ("c", "h"), X * Y**2 + 2 * X * Y),
        ("f(c, h) = ch c", ("c", "h"), X * Y * X),
        ("f(sh, x) = sh x", ("sh", "x"), X * Y),
        ("f(h, x) = ch x + coth(h)", ("h", "x"), math.cosh(Y) + 1 / math.tanh(X)),
        (r"c + h + \ch h", ("c", "h"), X + Y + math.cosh(Y)),
        ("a + acot(x)", ("a", "x"), X + X / math.tan(Y)),
        ("log_3 x + log₅(y) + log25", XY, math.log(X, 3) + math.log(Y, 5) + math.log(25)),
        ("ln ln y + max(x; 0)", XY, math.log(math.log(Y)) + X),
        # LaTeX.
        (r"$\frac{x^2}{2} + \sqrt{y} \cdot \left(x+1\right)$", XY, X**2 / 2 + Y**0.5 * (X + 1)),
        (r"\frac12x + \dfrac\pi y + 1/\frac{x}{y}", XY, X / 2 + math.pi / Y + Y / X),
        (r"\sin\frac{x}{2} + \cos^{2} y", XY, math.sin(X / 2) + math.cos(Y) ** 2),
        (r"x^2_1x^{3}_{2} + e^x_1", INDEXED, X**2 * Y**3 + math.exp(X)),
        (r"\sqrt[3]{-x} + \sqrt[5]{-y} + \sqrt[x]{y}", XY, Y ** (1 / X) - X ** (1 / 3) - Y**0.2),
        (r"\log_2x + \log_{x} y", XY, math.log2(X) + math.log(Y, X)),
        (r"\operatorname{sh} x + \mathop{\rm ch}\nolimits y", XY, math.sinh(X) + math.cosh(Y)),
        (r"\mathrm{e}^x\sin y\,+\,0{,}5", XY, math.exp(X) * math.sin(Y) + 0.5),
        (r"\left|2\left|x\right|-3\right| + \max\{x, y\}", XY, 3 - 2 * X + Y),
        (r"\alpha_1 - \varphi^2", ("α1", "φ"), X - Y**2),
        (r"\[ f(\bar{x}) = x_1 - x_2 \to \min_{x \in \mathbb{R}^2}. \]", INDEXED, X - Y),
        (r"\begin{align} f(y,x) &= x \\ &- y \label{a} \end{align}", ("y", "x"), Y - X),
        (r"f\left( {{x}_{1}},{{x}_{2}} \right)={{x}_{1}}^{2}+{{x}_{2}}", INDEXED, X**2 + Y),
        # The task round the function.
        *[
            (text.format("x - y"), XY, X - Y)
            for text in (
                *("{} → min", "{}->MIN.", "{} => inf", "{} → мин", "${}$ → min", "$${}$$", "{},"),
                *("{} -> min, (x, y) ∈ ℝ²", "min {}", "minimize: f(x, y) = {}", r"\min_{{x,y}}{}"),
            )
        ],
        ("min (x, y) + max (y, x)", XY, X + Y),
    ],
    ids=short,
)
def test_a_spelling_gives_the_clean_result(text, variables, value):
    formula = Formula(text)
    assert formula.variables == variables and formula([X, Y]) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "words", "culprit"),
    [
        ("x + x(1)", "x is also a variable by itself", "x(1)"),
        ("f(x, y) = x(1) + x(2) + y", "x_1 for an index", "x(1)"),
        ("f(x) = x4 - 2x2", "not among the variables", "x2"),
        ("x[0] + x[-1]", "an index is a whole number", "[-1]"),
        ("x[i+1]^2", "an index is a whole number", "[i"),
        ("x_i^2", "an index is a whole number", "_i"),
        ("x^{(1)} + x^{(2)}", "ambiguous", "^{(1)"),
        ("c + h + ch x", "c*h for the product", "ch x"),
        ("1 + sh2x", "argument of sh is ambiguous", "sh"),
        ("1 + ln sin x cos x", "argument of ln is ambiguous", "ln"),
        ("1 + arccot(x)", "arcctg(x)", "arccot"),
        ("1 + log(x, 2)", "log_3(x)", "log"),
        ("x + log2.5", "ambiguous", "log"),
        ("1 + In x", "Did you mean 'ln'", "In"),
        ("x or y", "no meaning", "or"),
        ("|2|x|-1|", "bars are ambiguous", "|-1"),
        ("x + 2𝑒−3𝑥", "ambiguous", "2𝑒"),
        ("α + alpha", "spell a variable one way", "alpha"),
        ("1 + Δx^2", "ambiguous", "Δ"),
        ("1 + Σ x", "term by term", "Σ"),
        ("1 + Γ(x)", "no gamma function", "Γ"),
        ("x + sin 30°", "radians", "°"),
        ("x : 2", "write / to divide", ":"),
        ("x^2 + y^2  (3)", "number of an equation", "(3)"),
        ("2. x^2 + y^2", "number of an exercise", "2. "),
        ("x^2 + y^2 = 1", "one function", "="),
        ("x^2, y^2", "one function", ","),
        ("x^2 → min, x > 0", "no constraint", ", x"),
        ("x → 0", "as → min", "→"),
        ("f(x) = x - x^2 → max", "type -(x - x^2) instead", "→"),
        (r"$\sin x \to \max$", r"type -(\sin x) instead", r"\to"),
        ("max x(1-x)", "type -(x(1-x)) instead", "max"),
        ("x^3 - x -> extr", "end with → min", "->"),
        (r"\frac{x}{2} + \sinn x", r"command \sinn. Did you mean 'sin'", r"\sinn"),
        (r"\cdot\frac{1}{x}", "expected a number", r"\cdot"),
        (r"\left( x \cdot \frac{1}{2}", "never closed", "( x"),
        (r"\frac{x} + 1", "two arguments", "+"),
        (r"x + \sin\frac{\pi}{2}x", "ambiguous", r"\sin"),
        (r"x + 2\frac{1}{2}", "mixed number", "2"),
        (r"1 + \frac{d}{dx} x^2", "derivative", r"\frac"),
        (r"x + \sum_{i=1}^n x_i", "term by term", r"\sum"),
        (r"x + \operatorname{sn} x", "unknown LaTeX command", r"\operatorname"),
        (r"1 + \|x\|", "coordinates", r"\|"),
        ("$x + y", "enclose the whole formula", "$"),
    ],
    ids=short,
)
def test_a_doubt_is_named_and_placed(text, words, culprit):
    with pytest.raises(FormulaError) as caught:
        Formula(text)
    assert words in str(caught.value) and caught.value.position == text.index(culprit)


@pytest.mark.parametrize(
    "opening", [r"\frac{1}{", r"\sqrt[3]{", r"\left|", "sh ", "√", r"\log_{", r"\sin^{", "⌊"]
)
def test_every_kind_of_nesting_is_limited(opening):
    with pytest.raises(FormulaError, match="50 deep"):
        Formula(opening * 400 + "x")


def test_a_point_of_the_wrong_length_shows_the_reading():
    with pytest.raises(ValueError, match=r"read as f\(a, x, y\) = a\*x\^2 \+ 2\*y"):
        Formula("ax² + 2у")([1, 2])


LEAVES = st.sampled_from(
    [(text, "x1") for text in ("x_1", "х₁", "𝑥_{1}", "x(1)", "Х[1]", r"\mathit{x}_1")]
    + [(text, "y") for text in ("у", "𝑦", "ｙ")]
    + [("x^2_1", "x1**2"), (r"\pi ", "np.pi"), ("2{,}5", "2.5"), ("(е)", "np.e")]
)
FORMS = st.sampled_from(
    [
        (r"\frac{<a>}{2+(<b>)^2}", "((<a>)/(2+(<b>)**2))"),
        (r"\left(<a>\right)\cdot\bigl[<b>\bigr]", "(<a>)*(<b>)"),
        (r"<a> − 〖<b>〗", "<a> - (<b>)"),
        (r"<a>\,+\quad <b>", "<a> + <b>"),
        (r"\sqrt{\left|<a>\right|}", "np.sqrt(abs(<a>))"),
        (r"\sqrt[3]{<a>}\sin^2\left(<b>\right)", "np.cbrt(<a>)*np.sin(<b>)**2"),
        (r"th(<a>) \operatorname{arctg}{<b>}", "np.tanh(<a>)*np.arctan(<b>)"),
        (r"\max\{<a>; <b>\}", "max(<a>, <b>)"),
    ]
)
FRAMES = st.sampled_from(["{}", "${}$", "{} → min", r"\[{} \to \min.\]"])


def filled(form, a, b):
    return tuple(form[i].replace("<a>", a[i]).replace("<b>", b[i]) for i in (0, 1))


@settings(max_examples=150)
@given(st.recursive(LEAVES, lambda p: st.builds(filled, FORMS, p, p), max_leaves=8), FRAMES)
def test_mixed_spellings_agree_with_pythons_arithmetic(pair, frame):
    expected = eval(pair[1], {"np": np, "x1": X, "y": -Y})
    formula = Formula(frame.format(f"0x_1 + 0y + {pair[0]}"))
    assert formula.variables == ("x1", "y")
    assert formula([X, -Y]) == pytest.approx(expected, rel=1e-9)


def test_any_run_of_fragments_is_a_formula_or_an_error_with_a_place():
    fragments = [*"xyхе12 _^{}()[]|+-,.;$=→²₁𝑥\\", "f(x)=", "ch", "log", "min", "max", "(1)"]
    fragments += [r"\frac", r"\sqrt", r"\left", r"\right", r"\sin", r"\log", r"\to", r"\mathrm"]
    random, read = np.random.default_rng(0), 0
    for size in random.integers(1, 8, 3000):
        text = "".join(random.choice(fragments, size))
        try:
            formula = Formula(text)
        except FormulaError as error:
            assert 0 <= error.position <= len(text) and str(error).endswith("^")
        else:
            read += 1
            assert formula.gradient(np.ones(len(formula.variables))).dtype == float
    assert read > 100
