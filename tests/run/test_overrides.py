"""What a subclass's `function`, `gradient` and `hesse_matrix` mean to a run."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import newton_lab as nl
from tests.helpers import METHOD_NAMES, Recorded, assert_solved


def bowl(x):
    return np.sum((x - [1, 2]) ** 2, axis=-1)


def with_ridge(name):
    """Adding ‖x‖² halves the way from 0 to the bowl's minimum."""

    class Ridged(nl.METHODS[name]):
        def function(self, x):
            return super().function(x) + x @ x

    return Ridged


@pytest.mark.parametrize("name", METHOD_NAMES)
def test_an_overridden_function_is_what_every_method_minimises(name):
    f = Recorded(bowl)
    result = nl.minimize(f, [3, -1], method=with_ridge(name))
    assert_solved(result, [0.5, 1])
    assert result.fun == pytest.approx(2.5) and result.function_evaluations == f.calls


@pytest.mark.parametrize("name", ["default", "bfgs", "descend"])
def test_batches_and_other_differences_go_through_it_too(name):
    with ThreadPoolExecutor(2) as executor:
        rules = [{"differences": rule} for rule in ("forward", "complex-step")]
        for options in ({"vectorized": True}, {"executor": executor}, *rules):
            result = nl.minimize(bowl, [3, -1], method=with_ridge(name), **options)
            assert_solved(result, [0.5, 1])


@pytest.mark.parametrize("name", ["default", "bfgs", "nelder-mead"])
def test_the_best_point_is_the_best_under_the_override(name):
    f = Recorded(bowl)
    result = nl.minimize(f, [3, -1], method=with_ridge(name), max_evaluations=9)
    assert (
        result.fun == min(bowl(x) + x @ x for x in f.points) == bowl(result.x) + result.x @ result.x
    )


@pytest.mark.parametrize("name", ["default", "bfgs", "trust-region"])
def test_a_term_may_be_added_to_function_and_gradient_alike(name):
    class Both(with_ridge(name)):
        def gradient(self, x):
            return super().gradient(x) + 2 * x

    assert_solved(
        nl.minimize(bowl, [3, -1], method=Both, gradient=lambda x: 2 * (x - [1, 2])), [0.5, 1]
    )


def saddle(x):
    return x[0] ** 2 - x[1] ** 2 + x[1] ** 4


@pytest.mark.parametrize("name", ["default", "descend", "trust-region"])
@pytest.mark.parametrize("hessian", [None, lambda x: np.diag([2, 12 * x[1] ** 2 - 2])])
def test_an_overridden_hessian_steers_but_hides_no_saddle(name, hessian):
    asked = []

    class Shifted(nl.METHODS[name]):
        def hesse_matrix(self, x):
            asked.append(x)
            return super().hesse_matrix(x) + 3 * np.eye(2)

    result = nl.minimize(saddle, [1, 0], method=Shifted, hessian=hessian)
    assert asked and (result.status == "saddle" or result.fun == pytest.approx(-0.25))


@pytest.mark.parametrize("name", ["default", "bfgs"])
def test_an_overridden_gradient_steers_but_is_no_evidence(name):
    class Blind(nl.METHODS[name]):
        def gradient(self, x):
            return 2 * (x - [1, 2]) * [1, 0]

    result = nl.minimize(bowl, [3, -1], method=Blind)
    assert result.steps[0].p[1] == 0
    assert result.success == (abs(result.x[1] - 2) < 1e-4)
