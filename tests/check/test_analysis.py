import numpy as np
import pytest

import newton_lab as nl
from tests.helpers import ELLIPSE, ROSENBROCK, START, assert_close

DERIVATIVES = [
    {},
    {"gradient": ROSENBROCK.gradient},
    {"gradient": ROSENBROCK.gradient, "hessian": ROSENBROCK.hessian},
]


@pytest.mark.parametrize("derivatives", DERIVATIVES)
def test_the_analysis_of_rosenbrocks_minimum(derivatives):
    found = nl.analyze(ROSENBROCK, [1, 1], **derivatives)
    assert found.point_kind == "minimum" and found.ravine_index == pytest.approx(2508.01, abs=0.01)
    assert_close(found.gradient, 0)
    assert_close(found.hessian, [[802, -400], [-400, 200]], 1e-3)
    assert_close(found.eigenvalues, 501 + np.array([-1, 1]) * 250601**0.5, 1e-3)
    assert_close(found.inverse_hessian, [[0.5, 1], [1, 2.005]], 1e-5)


@pytest.mark.parametrize("derivatives", DERIVATIVES)
def test_away_from_a_stationary_point(derivatives):
    found = nl.analyze(ROSENBROCK, START, **derivatives)
    assert found.point_kind == "not-stationary"
    np.testing.assert_allclose(found.hessian, [[1330, 480], [480, 200]], rtol=1e-5)
    np.testing.assert_allclose(found.gradient, [-215.6, -88], rtol=1e-8)


def test_the_ravine_index_of_the_ellipse():
    assert nl.analyze(ELLIPSE, [0, 0]).ravine_index == pytest.approx(2)


@pytest.mark.parametrize(
    ("function", "kind"),
    [
        (lambda x: -(x @ x), "maximum"),
        (lambda x: x[0] * x[1], "saddle"),
        (lambda x: x[0] ** 3 + x[1] ** 2, "saddle"),
        (lambda x: x[0] ** 4 + x[1] ** 2, "minimum"),
        (lambda x: 1.0, "plateau"),
        (lambda x: x[0], "not-stationary"),
    ],
)
def test_kinds_of_point(function, kind):
    assert nl.analyze(function, [0, 0]).point_kind == kind


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_standard_errors_of_a_normal_sample(unit):
    data = unit * np.random.default_rng(0).normal(3, 2, 500)

    def negative_log_likelihood(p):
        return data.size * np.log(p[1]) + np.sum((data - p[0]) ** 2) / (2 * p[1] ** 2)

    found = nl.analyze(negative_log_likelihood, [data.mean(), data.std()])
    np.testing.assert_allclose(found.standard_errors, data.std() / np.sqrt([500, 1000]), rtol=1e-5)


@pytest.mark.parametrize(
    ("function", "reason"),
    [(lambda x: x[0] * x[1], "no minimum"), (lambda x: 1 + (x[0] + x[1]) ** 2, "not determined")],
)
def test_standard_errors_are_refused_with_the_reason(function, reason):
    found = nl.analyze(function, [0, 0])
    assert found.ravine_index == np.inf
    with pytest.raises(ValueError, match=f"not positive definite.*{reason}"):
        _ = found.standard_errors
