import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse
import scipy.sparse.linalg
import scipy.special

import newton_lab as nl
from tests.boxes import SUPPLIES, Smooth, fenced, quadratic, supplied
from tests.helpers import ROOT, Recorded, assert_close, assert_solved

MATRIX_FREE = ["sparse", "operator", "products"]


def solve(problem, start, supply, **options):
    return nl.minimize(problem.function, start, **supplied(problem, supply), **options)


def chain(size):
    """Quartic springs on a chain: strictly convex, with a sparse Hessian, and least at 1."""
    links = scipy.sparse.diags([-1.0, 2.5, -1.0], [-1, 0, 1], shape=(size, size), format="csr")
    return Smooth(
        lambda x: (x - 1) @ (links @ (x - 1)) / 2 + np.sum((x - 1) ** 4) / 4,
        lambda x: links @ (x - 1) + (x - 1) ** 3,
        lambda x: links + scipy.sparse.diags(3 * (x - 1) ** 2),
    )


def logit(design, signs):
    def hessian(x):
        scores = design @ x
        return design.T * (scipy.special.expit(scores) * scipy.special.expit(-scores)) @ design

    return Smooth(
        lambda x: np.logaddexp(0, -signs * (design @ x)).sum(),
        lambda x: -(signs * scipy.special.expit(-signs * (design @ x))) @ design,
        hessian,
    )


@pytest.mark.parametrize("size", [40, 41, 60, 61, 200, 201, 1000, 5000])
def test_extended_rosenbrock_is_solved_on_both_sides_of_each_change_of_model(size):
    problem = nl.problems.extended_rosenbrock(size)
    start = problem.start + 0.01 * np.random.default_rng(0).normal(size=size)
    assert_solved(solve(problem, start, "gradient"), 1, 1e-4)


@pytest.mark.parametrize("size", [61, 501])
def test_many_variables_are_solved_from_values_alone(size):
    weights = np.linspace(1, 3, size)
    result = nl.minimize(lambda x: (x - 1) ** 2 @ weights, np.zeros(size), vectorized=True)
    assert_solved(result, 1, 1e-4)


@pytest.mark.parametrize("supply", ["hessian", "sparse"])
@pytest.mark.parametrize("size", [60, 61, 200, 201, 1001])
def test_a_hessian_solves_a_stiff_diagonal_quadratic_at_once(size, supply):
    result = solve(quadratic(np.diag(np.geomspace(1, 1e8, size)), 1.0), np.zeros(size), supply)
    assert_solved(result, 1)
    assert result.iterations <= 5 and result.hessian_evaluations >= 1


def test_a_dense_hessian_that_does_not_pay_is_set_aside_with_a_word():
    result = solve(quadratic(np.eye(1001), 1.0), np.zeros(1001), "hessian")
    assert_solved(result, 1)
    assert "Hessian" in result.message


@pytest.mark.parametrize("supply", MATRIX_FREE)
@pytest.mark.parametrize("size", [3, 50, 300])
def test_every_call_for_curvature_counts_as_a_hessian_evaluation(size, supply):
    problem = chain(size)
    hessian = Recorded(problem.hessian)
    result = solve(problem._replace(hessian=hessian), np.linspace(-2, 3, size), supply)
    assert_solved(result, 1, 1e-4)
    assert result.hessian_evaluations == hessian.calls > 0


@pytest.mark.parametrize("supply", MATRIX_FREE)
@pytest.mark.parametrize("bounds", [None, scipy.optimize.Bounds(-5, 5)])
def test_a_large_hessian_is_never_made_dense(bounds, supply):
    size = 5000
    tracemalloc.start()
    try:
        result = solve(chain(size), np.linspace(-2, 3, size), supply, bounds=bounds)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert_solved(result, 1, 1e-4)
    assert peak < 8 * size**2 / 10 and result.hessian_evaluations < size / 10


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "dia", "lil", "dok", "bsr"])
@pytest.mark.parametrize("kind", ["matrix", "array"])
def test_every_sparse_format_serves(kind, form):
    problem, convert = chain(70), getattr(scipy.sparse, f"{form}_{kind}")
    converted = problem._replace(hessian=lambda x: convert(problem.hessian(x)))
    assert_solved(solve(converted, np.zeros(70), "hessian"), 1)


@pytest.mark.parametrize("supply", MATRIX_FREE)
@pytest.mark.parametrize("size", [4, 80])
def test_curvature_serves_without_a_gradient(size, supply):
    options = supplied(chain(size), supply) | {"gradient": None}
    assert_solved(nl.minimize(chain(size).function, np.zeros(size), **options), 1, 1e-4)


@pytest.mark.parametrize("supply", MATRIX_FREE)
def test_analyze_takes_every_kind_of_curvature(supply):
    found = nl.analyze(chain(12).function, np.ones(12), **supplied(chain(12), supply))
    matrix = chain(12).hessian(np.ones(12)).toarray()
    assert found.point_kind is nl.PointKind.MINIMUM
    assert_close(np.asarray(found.hessian), matrix, 1e-12)
    assert_close(found.eigenvalues, 2.5 - 2 * np.cos(np.arange(1, 13) * np.pi / 13), 1e-12)
    assert_close(found.standard_errors, np.linalg.inv(matrix).diagonal() ** 0.5, 1e-10)


@pytest.mark.parametrize("supply", ["sparse", "operator"])
def test_a_wrong_large_hessian_is_set_aside_with_a_warning(supply):
    wrong = chain(100)._replace(hessian=lambda x: scipy.sparse.identity(100, format="csr"))
    with pytest.warns(nl.ConvergenceWarning, match="not used"):
        assert_solved(solve(wrong, np.linspace(-2, 3, 100), supply), 1, 1e-4)


def test_a_hessian_that_loses_some_curvature_on_the_way_does_not_stall_the_run():
    start, weights = np.linspace(2, 4, 100), np.linspace(1, 10, 100)

    def hessian(x):
        is_lost = (np.arange(100) % 2 == 0) & (x != start).any()
        return scipy.sparse.diags(weights * np.cosh(x) * np.where(is_lost, x**2 * 1e-9, 1))

    problem = Smooth(lambda x: weights @ np.cosh(x), lambda x: weights * np.sinh(x), hessian)
    assert_solved(solve(problem, start, "sparse", max_iterations=200), 0, 1e-3)


@pytest.mark.parametrize("factor", [0, -1, 1e6, np.nan])
@pytest.mark.parametrize("size", [4, 100])
@pytest.mark.filterwarnings("ignore::newton_lab.ConvergenceWarning")
def test_wrong_products_do_not_spoil_the_answer(size, factor):
    wrong = chain(size)._replace(hessian=lambda x: factor * np.eye(size))
    assert_solved(solve(wrong, np.linspace(-2, 3, size), "products", max_evaluations=1000), 1, 1e-4)


@pytest.mark.parametrize("supply", ["gradient", "products"])
@pytest.mark.parametrize("start", [0.0, 3.0])
def test_a_thousand_variables_in_units_of_their_own_are_solved(start, supply):
    units, plain = 10 ** np.random.default_rng(1).uniform(-3, 3, 1000), chain(1000)
    scaling = scipy.sparse.diags(1 / units)
    problem = Smooth(
        lambda x: plain.function(x / units),
        lambda x: plain.gradient(x / units) / units,
        lambda x: scaling @ plain.hessian(x / units) @ scaling,
    )
    result = solve(problem, start * units, supply, max_evaluations=2000)
    assert result.success, result.message
    assert_close(result.x / units, 1, 1e-3)


def test_a_wide_logit_on_raw_columns_agrees_with_newtons_method():
    rng = np.random.default_rng(2)
    design, units = rng.normal(size=(1000, 250)), 10 ** rng.uniform(-2, 2, 250)
    signs = np.sign(design[:, 0] + 3 * rng.normal(size=1000))
    plain, answer = logit(design, signs), np.zeros(250)
    for _ in range(8):
        answer -= np.linalg.solve(plain.hessian(answer), plain.gradient(answer))
    result = solve(logit(design * units, signs), np.zeros(250), "gradient", max_evaluations=1000)
    assert result.success, result.message
    assert_close(result.x * units, answer, 1e-3)


@pytest.mark.parametrize("supply", ["gradient", "hessian", "products"])
@pytest.mark.parametrize("separation", ["complete", "one dummy"])
def test_a_wide_logit_without_a_finite_estimate_is_no_success(separation, supply):
    rng = np.random.default_rng(3)
    design = rng.normal(size=(400, 70))
    signs = np.sign(design.sum(axis=1))
    if separation == "one dummy":
        signs = rng.choice([-1.0, 1.0], 400)
        design[:, 0] = (signs > 0) & (rng.random(400) < 0.1)
    result = solve(logit(design, signs), np.zeros(70), supply, max_evaluations=3000)
    assert result.status is nl.Status.PLATEAU, result.message


def double_well(size):
    """Least at x[0] = ±1. From x[0] = 0 no gradient ever leads away from the saddle."""
    weights, first = np.linspace(1, 10, size), np.arange(size) == 0
    return Smooth(
        lambda x: (x[0] ** 2 - 1) ** 2 / 4 + weights[1:] @ (x[1:] - 1) ** 2 / 2,
        lambda x: np.where(first, x[0] ** 3 - x[0], weights * (x - 1)),
        lambda x: scipy.sparse.diags(np.where(first, 3 * x[0] ** 2 - 1, weights)),
    )


@pytest.mark.parametrize("supply", ["gradient", *MATRIX_FREE])
@pytest.mark.parametrize("size", [100, 3000])
@pytest.mark.parametrize("rest", [1.0, 3.0])
def test_a_saddle_among_many_variables_is_left(rest, size, supply):
    result = solve(double_well(size), np.append(0, np.full(size - 1, rest)), supply)
    assert result.success, result.message
    assert_close(np.abs(result.x), 1, 1e-3)


@pytest.mark.parametrize("method", ["lbfgs", "newton-cg"])
def test_a_classical_method_that_ends_on_a_large_saddle_has_no_success(method):
    result = solve(double_well(1000), np.append(0, np.full(999, 3)), "gradient", method=method)
    assert result.x[0] == 0 and result.status is nl.Status.SADDLE


@pytest.mark.parametrize("supply", [name for name in SUPPLIES if name not in ("values", "hessian")])
def test_a_string_is_pressed_onto_a_floor(supply):
    # u″ = 32 with u = 1 at both ends meets the floor u = 0 on [1/4, 3/4].
    size = 199
    places = np.arange(1, size + 1) / (size + 1)
    links = scipy.sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(size, size), format="csr")
    bounds = [(0, np.inf)] * size
    problem = fenced(quadratic(links, 1 - 16 * places * (1 - places)), bounds)
    result = solve(problem, np.ones(size), supply, bounds=bounds)
    assert_solved(result, np.maximum(np.abs(4 * places - 2) - 1, 0) ** 2, 1e-4)
    assert result.at_lower == tuple(range(49, 150))


def test_an_operator_of_ones_own_needs_no_scipy():
    code = """
import sys, numpy as np, newton_lab as nl
class Twice:
    def matvec(self, v): return 2 * v
options = {"gradient": lambda x: 2 * x, "hessian": lambda x: Twice()}
result = nl.minimize(lambda x: x @ x, np.ones(99), **options)
print(result.success, "scipy" in sys.modules)
"""
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT) == b"True False\n"
