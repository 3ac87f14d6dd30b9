"""The safeguards hide a wrong update from a run, so the check and the message must show it."""

import numpy as np
import pytest

import newton_lab as nl
from newton_lab.testing import ContractError, check_method
from tests.helpers import ELLIPSE, ROSENBROCK, exactly


def quasi_newton(formula):
    class Method(nl.AbstractQuasiNewtonMethod):
        def generate_g(self, prev_x, prev_w, prev_g, prev_dx, next_w):
            return nl.FullMatrix(formula(np.asarray(prev_g), prev_dx, prev_w - next_w))

    return Method


def conjugate_gradients(formula):
    class Method(nl.AbstractConjugateGradientMethod):
        def get_beta(self, gradient, prev_gradient, prev_p):
            return formula(gradient, gradient - prev_gradient, prev_p)

    return Method


def dfp(g, s, y):
    return g + np.outer(s, s) / (s @ y) - np.outer(g @ y, y @ g) / (y @ g @ y)


def bfgs(g, s, y):
    left = np.eye(s.size) - np.outer(s, y) / (s @ y)
    return left @ g @ left.T + np.outer(s, s) / (s @ y)


SOUND = {
    "self-scaling": quasi_newton(lambda g, s, y: dfp(g * (s @ y) / (y @ g @ y), s, y)),
    "Broyden's class": quasi_newton(lambda g, s, y: (dfp(g, s, y) + bfgs(g, s, y)) / 2),
    "memoryless": quasi_newton(lambda g, s, y: bfgs(np.eye(s.size), s, y)),
    "half an update": quasi_newton(lambda g, s, y: (g + bfgs(g, s, y)) / 2),
    "Pearson": quasi_newton(lambda g, s, y: g + np.outer(s - g @ y, s) / (s @ y)),
    "a multiple of I": quasi_newton(lambda g, s, y: np.eye(s.size) * (s @ y) / (y @ y)),
    "Hestenes–Stiefel": conjugate_gradients(lambda g, y, p: g @ y / (p @ y)),
    "Hager–Zhang": conjugate_gradients(
        lambda g, y, p: (y - 2 * p * (y @ y) / (p @ y)) @ g / (p @ y)
    ),
}
BROKEN = {
    "NaN": (quasi_newton(lambda g, s, y: g * np.nan), "NaN"),
    "negated": (quasi_newton(lambda g, s, y: -g), "yᵀGy = -"),
    "y of the wrong sign": (quasi_newton(lambda g, s, y: dfp(g, s, -y)), "prev_w − next_w"),
    "s and y swapped": (quasi_newton(lambda g, s, y: dfp(g, y, s)), "inverse Hessian"),
    "no update": (quasi_newton(lambda g, s, y: g), "left G as it was"),
    "NaN for beta": (conjugate_gradients(lambda g, y, p: np.nan), "get_beta returned nan"),
    "beta of the wrong sign": (conjugate_gradients(lambda g, y, p: -g @ y / (p @ y)), "sign"),
}


@pytest.mark.parametrize("name", SOUND)
def test_the_check_passes_updates_from_the_literature(name):
    check_method(SOUND[name])


@pytest.mark.parametrize("name", BROKEN)
def test_the_check_says_what_it_saw_of_a_broken_update(name):
    cls, words = BROKEN[name]
    with pytest.raises(ContractError) as caught:
        check_method(cls)
    assert words in caught.value.failures["makes sound updates"]


@pytest.mark.parametrize(
    ("name", "hook", "reason"),
    [
        ("NaN", "generate_g", "not finite"),
        ("negated", "generate_g", "led uphill"),
        ("NaN for beta", "get_beta", "not finite"),
    ],
)
def test_a_run_says_that_its_updates_were_thrown_away(name, hook, reason):
    message = exactly(ELLIPSE, BROKEN[name][0]).message
    assert f"updates by {hook}" in message and reason in message


@pytest.mark.parametrize("method", ["bfgs", "dfp", "sr1", "fletcher-reeves", "polak-ribiere"])
@pytest.mark.parametrize("problem", [ELLIPSE, ROSENBROCK], ids=lambda problem: problem.name)
def test_a_sound_run_says_nothing_of_its_updates(method, problem):
    assert "thrown away" not in nl.minimize(problem, problem.start, method=method).message


def test_the_check_holds_a_method_to_the_bounds_that_it_declares():
    class Leaky(nl.GradientProjectionMethod):
        def get_alpha(self, xk, pk):
            return min([1, 0.1, 0.01], key=lambda alpha: self.function(xk + alpha * pk))

    with pytest.raises(ContractError) as caught:
        check_method(Leaky)
    assert "outside the bounds" in caught.value.failures["keeps to bounds"]
