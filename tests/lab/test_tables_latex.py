import shutil
import subprocess

import pytest

import newton_lab as nl
from newton_lab.lab import Table, steps_table
from tests.helpers import ELLIPSE, ROSENBROCK, exactly

GREEK = "αβγδεζηθικλμνξοπρςστυφχψω ϵϑϕ ΑΒΓΔΕΖΗΘΙΚΛΜΝΞΟΠΡΣΤΥΦΧΨΩ"
QUOTES = "\"a\" 'b' `c` “d” ‘e’ «f» „g“ ‹h›"
SIGNS = "".join(map(chr, range(33, 127))) + " − ‖ √ ≤ ≥ → ∞ ∇ ± · × ÷ ½ ⅔ x₁² 𝑥 𝛼 № … — é ü ß ł č"
CYRILLIC = "Съешь «ещё» ЁЂЃЄЅІЇЈЉЊЋЌЎЏ ёђѓєѕіїјљњћќўџ Ґґ"
needs_tex = pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="needs pdflatex"
)


def compiled(source, folder):
    """The text of each page, and the compiler's log."""
    (folder / "a.tex").write_text(source, encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "a.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-1500:]
    text = subprocess.check_output(["pdftotext", "-layout", "a.pdf", "-"], cwd=folder)
    return text.decode().split("\f")[:-1], done.stdout


def pasted(piece, preamble=""):
    return f"\\documentclass{{article}}{preamble}\\begin{{document}}\n{piece}\n\\end{{document}}"


def test_our_headings_are_mathematics_and_a_users_stay_text():
    steps = exactly(ELLIPSE, "bfgs").steps
    columns = ["k", "alpha", "x", "p", "gradient-norm", "G"]
    table = steps_table(steps, variables=["x1", "beta"], columns=columns, function=ELLIPSE)
    assert table.render("latex").splitlines()[2] == (
        r"$k$ & $\alpha$ & $x_{1}$ & $\beta$ & $p_{x_{1}}$ & $p_{\beta}$ & $\|\nabla f\|$ & "
        r"$G_{11}$ & $G_{12}$ & $G_{21}$ & $G_{22}$ \\"
    )
    assert r"alpha & p\_x \\" in Table(["alpha", "p_x"], []).render("latex")


def test_a_leading_comment_names_what_the_letters_need():
    assert r"\usepackage[T2A]{fontenc}" in Table(["шаг"], []).render("latex").splitlines()[0]
    assert Table(["步"], []).render("latex").startswith("% These characters need XeLaTeX")
    assert Table([GREEK, QUOTES, SIGNS], []).render("latex").startswith(r"\begin{tabular}")


def test_a_document_sets_numbers_as_mathematics():
    source = Table(["a", "b"], [[-1.5e-7, (2e30, float("-inf"))]]).render("latex-document")
    assert r"$-1.5{\cdot}10^{-7}$ & ($2{\cdot}10^{30}$, $-\infty$) \\" in source


@needs_tex
def test_greek_quotation_marks_and_odd_names_compile_with_no_package(tmp_path):
    steps = exactly(ELLIPSE, "bfgs", max_iterations=1).steps
    pieces = [
        Table(["text"], [[GREEK], [QUOTES], ["[1]"], ["*"]], title=SIGNS, notes=[SIGNS]),
        steps_table(steps, variables=["rate_2", "a$b_^ θ"]),
        steps_table(steps, variables=["Ω", "alpha"]),
    ]
    source = pasted("\n\n".join(table.render("latex") for table in pieces))
    assert "αβγδ" in compiled(source, tmp_path)[0][0].replace(" ", "")


@needs_tex
def test_cyrillic_compiles_with_the_package_that_the_comment_names(tmp_path):
    table = steps_table(exactly(ELLIPSE, "classic-newton").steps, variables=["цена", "у1"])
    piece = Table(table.columns, table.rows, title=CYRILLIC).render("latex")
    package = next(word for word in piece.split() if word.startswith(r"\usepackage"))
    assert "Missing character" not in compiled(pasted(piece, package), tmp_path)[1]


@needs_tex
def test_a_long_and_wide_table_breaks_over_pages_and_loses_nothing(tmp_path):
    steps = exactly(ROSENBROCK, "nelder-mead", max_iterations=70).steps
    columns = ["k", "alpha", "x", "p", "f", "vertices", "evaluations"]
    table = steps_table(steps, columns=columns)
    table = Table(table.columns, table.rows, notes=["步 ą"], digits=table.digits)
    pages, log = compiled(table.render("latex-document"), tmp_path)
    numbers = [line.split()[0] for page in pages for line in page.splitlines() if "." in line]
    assert len(pages) > 2 and "Overfull" not in log and "[U+6B65]" in pages[-1]
    header, row = [line for line in pages[0].splitlines() if line.strip()][:2]
    assert len(header) > 0.8 * len(row), "one compiling must spread the header over its columns"
    assert numbers == [str(k) for k in range(70)] * 2
    assert all(page.split()[0] == "k" for page in pages[:-1])


@pytest.mark.parametrize(
    ("name", "math"),
    [("φ", r"\varphi"), ("phi", r"\phi"), ("ε1", r"\varepsilon_{1}"), ("mass", r"\mathit{mass}"),
     ("ж", r"\textit{ж}")],
)  # fmt: skip
def test_a_variable_is_set_one_way_in_the_formula_and_in_the_headings(name, math):
    formula = nl.lab.Formula(f"f({name}) = ({name} - 1)^2")
    steps = nl.lab.steps_table(nl.minimize(formula, [0]).steps, function=formula)
    assert f"${math}$" in steps.render("latex")
    assert f"f({math}) = " in nl.lab.compare(formula, [0], methods="bfgs").table.render("latex")
