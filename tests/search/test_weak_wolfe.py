import numpy as np
import pytest

import newton_lab as nl
from newton_lab.lab import Formula
from tests.helpers import ELLIPSE, assert_close, assert_solved, exactly


def step_along(text, guess, **options):
    formula = Formula(text)
    method = nl.SteepestDescentMethod(formula, 1e-6, [0], gradient=formula.gradient)
    return nl.WeakWolfe(**options).find_step(nl.Line(method, method.start_point, np.ones(1), guess))


@pytest.mark.parametrize("guess", [1e-4, 0.3, 5.9, 1e4])
@pytest.mark.parametrize(("c1", "c2"), [(1e-4, 0.5), (0.4, 0.45), (0.01, 0.02)])
def test_on_a_parabola_the_step_lies_between_the_limits_of_the_two_conditions(c1, c2, guess):
    assert 3 * (1 - c2) <= step_along("(x - 3)^2", guess, c1=c1, c2=c2) <= 6 * (1 - c1)


def test_a_first_guess_that_meets_both_is_kept_however_steeply_f_rises_there():
    assert step_along("(x - 3)^2", 5.9) == 5.9


@pytest.mark.parametrize(("guess", "step"), [(0.25, 2), (40, 5)])
def test_it_doubles_a_short_guess_and_halves_a_long_one(guess, step):
    assert step_along("(x - 3)^2", guess) == step


@pytest.mark.parametrize("guess", [0.01, 0.7, 50])
def test_it_steps_across_a_kink(guess):
    assert 1 < step_along("abs(x - 1)", guess) < 2


def test_along_an_uphill_direction_it_steps_backwards():
    assert -6 < step_along("(x + 3)^2", 0.1) <= -1.5


def test_at_the_edge_of_the_domain_it_gives_the_longest_step_that_falls():
    assert 0.999 < step_along("-x + 1e-30*sqrt(1 - x)", 0.3) <= 1


@pytest.mark.parametrize("options", [{"c1": 0}, {"c2": 1}, {"c1": 0.6, "c2": 0.5}])
def test_constants_out_of_order_are_refused(options):
    with pytest.raises(ValueError, match=r"c[12]"):
        nl.WeakWolfe(**options)


@pytest.mark.parametrize(
    "method",
    [
        nl.DefaultMethod,
        nl.SteepestDescentMethod,
        nl.FletcherReevesMethod,
        nl.PolakRibiereMethod,
        nl.BfgsMethod,
        nl.LbfgsMethod,
        nl.DavidonFletcherPowellMethod,
        nl.SymmetricRankOneMethod,
        nl.OneDirectionNewtonMethod,
        nl.DescendMethod,
        nl.NewtonCgMethod,
    ],
)
def test_methods_take_it_by_name(method):
    result = exactly(ELLIPSE, method, line_search="weak-wolfe")
    zero = np.zeros(2)
    assert_solved(result, np.linalg.solve(ELLIPSE.hessian(zero), -ELLIPSE.gradient(zero)), 1e-3)
    assert_close(result.x, exactly(ELLIPSE, method, line_search=nl.WeakWolfe()).x, 0)


@pytest.mark.parametrize("start", [(-1.2, 1), (2, -0.7)])
def test_with_bfgs_it_follows_a_curved_kink_to_the_minimum(start):
    formula = Formula("8*abs(x^2 - y) + (1 - x)^2")
    result = nl.minimize(
        formula, start, gradient=formula.gradient, method="bfgs", line_search="weak-wolfe"
    )
    assert_solved(result, [1, 1], 1e-3)
