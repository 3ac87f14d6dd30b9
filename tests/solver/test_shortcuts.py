"""Rules that change no verdict, and spare many evaluations."""

import numpy as np

import newton_lab as nl
from newton_lab.check.hints import Hints
from newton_lab.check.nonsmooth import restarts
from newton_lab.check.tolerances import Tolerances
from newton_lab.evaluation.calls import Calls, Functions
from newton_lab.evaluation.evaluator import Evaluator
from tests.helpers import assert_close


def test_with_a_hessian_a_sharp_minimum_in_a_curved_valley_is_seen_as_one():
    weights, centre = np.arange(10.0, 0, -1), np.arange(1, 11) / 10

    def function(x):
        return 1e-5 * (x - centre) @ (x - centre) + (weights @ x**2 - 1) ** 2

    def gradient(x):
        return 2e-5 * (x - centre) + 4 * (weights @ x**2 - 1) * weights * x

    def hessian(x):
        diagonal = 2e-5 + 4 * (weights @ x**2 - 1) * weights
        return np.diag(diagonal) + 8 * np.outer(weights * x, weights * x)

    starts = np.random.default_rng(0).uniform(0.2, 1, size=(12, 10))
    results = [nl.minimize(function, x, gradient=gradient, hessian=hessian) for x in starts]
    assert all(result.success and "Newton step" in result.message for result in results)


def test_a_fit_at_a_double_root_needs_no_profiles():
    result = nl.least_squares(
        lambda p: np.array([(p[0] - 1) ** 2, (p[0] + p[1]) ** 2]),
        [3.0, 2.0],
        jacobian=lambda p: 2 * np.array([[p[0] - 1, 0], [p[0] + p[1]] * 2]),
    )
    assert result.success and "Newton step" in result.message
    assert_close(result.x, [1, -1], 1e-5)


def test_a_gain_along_a_crease_is_followed_to_its_end():
    def crease(x):
        return 1 + abs(x[1]) + 1e-6 * abs(x[0] - 1000)

    # A search that gains a little along the crease, as one does in an ill-conditioned valley.
    hints = Hints(direct_search=lambda x, sizes, small: np.array([21.0, 0.0]))
    start = np.array([1.0, 0.0])
    tolerances = Tolerances.at(Evaluator(Calls(Functions(crease)), start), start, 1e-6, hints)
    found = restarts(tolerances, is_kink=False)
    assert found.is_lower and 500 < found.lowest[0] < 1500
