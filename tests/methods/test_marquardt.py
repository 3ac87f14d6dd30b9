import numpy as np
import pytest

import newton_lab as nl
from tests.helpers import ROSENBROCK, START, assert_close, assert_solved, exactly


def test_on_a_quadratic_every_step_is_good_and_mu_falls_geometrically():
    bowl = nl.problems.random_quadratic(3, 10)
    points = exactly(bowl, "marquardt", damping=8, shrink=0.5).steps.points
    for k, x in enumerate(points[:5]):
        shifted = bowl.hessian(x) + 8 / 2**k * np.eye(3)
        assert_close(points[k + 1], x - np.linalg.solve(shifted, bowl.gradient(x)), 1e-12)


def test_a_bad_trial_raises_mu_and_is_no_iteration():
    # For √(1 + x²) at 2, the step −g/(H + μ) lowers f only if μ > g/4 − H = 0.134.
    result = nl.minimize(
        lambda x: np.hypot(1, x[0]), [2], method="marquardt", damping=0.01, shrink=0.5
    )
    assert_close(result.steps[0].x, 2 - 2 / 5**0.5 / (5**-1.5 + 0.16), 1e-5)
    assert_solved(result, [0])


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
def test_the_units_of_f_do_not_matter(scale):
    assert_solved(nl.minimize(lambda x: scale * ROSENBROCK(x), START, method="marquardt"), [1, 1])


def test_it_descends_to_a_minimum_from_where_the_hessian_is_indefinite():
    himmelblau = nl.problems.get("himmelblau")
    for start in np.random.default_rng(0).uniform(-2, 2, (20, 2)):
        result = exactly(himmelblau, "marquardt", start, damping=1e-3)
        assert result.success and result.fun < 1e-10
        assert (np.diff(result.steps.values) < 0).all()


@pytest.mark.parametrize("hessian", [0.0, np.nan, np.inf])
def test_with_a_useless_hessian_it_is_gradient_descent(hessian):
    class Blind(nl.MarquardtMethod):
        def hesse_matrix(self, x):
            return nl.FullMatrix([[hessian]])

    assert_solved(Blind(lambda x: np.cosh(x[0] - 1), 1e-6, [3]).run(), [1])


def test_it_ends_if_every_trial_is_refused():
    class Refusing(nl.MarquardtMethod):
        def get_alpha(self, xk, pk):
            return 0.0

    result = Refusing(ROSENBROCK, 1e-6, START).run()
    assert (result.status, result.iterations) == ("stalled", 0)
