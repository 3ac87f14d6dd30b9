import attrs
import numpy as np
import pytest

import newton_lab as nl
from tests.helpers import ELLIPSE, ROSENBROCK, START, assert_close, assert_solved, exactly


class SelfScalingDfp(nl.AbstractQuasiNewtonMethod):
    def generate_g(self, prev_x, prev_w, prev_g, prev_dx, next_w):
        s, y, outer = prev_dx, prev_w - next_w, nl.FullMatrix.outer
        v = prev_g @ y
        return (prev_g - outer(v, v) / (v @ y)) * ((s @ y) / (v @ y)) + outer(s, s) / (s @ y)


class DaiYuan(nl.AbstractConjugateGradientMethod):
    def get_beta(self, gradient, prev_gradient, prev_p):
        return gradient @ gradient / (prev_p @ (gradient - prev_gradient))


@pytest.mark.parametrize("cls", [SelfScalingDfp, DaiYuan])
def test_a_few_lines_make_a_whole_method(cls):
    assert_solved(nl.minimize(ROSENBROCK, START, method=cls), [1, 1])
    nl.testing.check_method(cls)


def test_a_users_class_gets_the_reports_settings():
    method = SelfScalingDfp.as_in_report(ROSENBROCK, 1e-5, START, interval=(-10, 15))
    assert type(method) is SelfScalingDfp and method.uncounted_steps == 1
    assert method.line_search == nl.GoldenSectionSearch(interval=(-10, 15), tolerance=1e-5)
    assert method.differences == nl.ForwardDifferences(step=1e-5)


@pytest.mark.parametrize(
    ("name", "whole_step"),
    [
        ("classic-newton", [0, 0]),
        ("descend", [0, 0]),
        ("trust-region", [0, 0]),
        ("dfp", [4 / 9, -1 / 9]),
        ("steepest-descent", [4 / 9, -1 / 9]),
        ("coordinate-descent", [0, 1]),
    ],
)
def test_get_alpha_changes_the_path(name, whole_step):
    @attrs.define
    class Damped(nl.METHODS[name]):
        damping: float = attrs.field(default=1.0, kw_only=True)

        def get_alpha(self, xk, pk):
            return self.damping * super().get_alpha(xk, pk)

    first = exactly(ELLIPSE, Damped, damping=0.5).steps[0]
    assert_close(first.x, (np.ones(2) + whole_step) / 2)


@pytest.mark.parametrize(
    "name", [name for name, cls in nl.METHODS.items() if hasattr(cls, "get_alpha")]
)
def test_no_method_goes_round_get_alpha(name):
    class Marked(nl.METHODS[name]):
        def get_alpha(self, xk, pk):
            raise LookupError

    with pytest.raises(LookupError):
        nl.minimize(ROSENBROCK, START, method=Marked)


@pytest.mark.parametrize(
    "name", ["classic-newton", "one-direction-newton", "descend", "trust-region"]
)
def test_get_direction_changes_the_path(name):
    class FirstAxisOnly(nl.METHODS[name]):
        def get_direction(self, hesse_matrix, gradient, eps, default_p):
            assert_close(default_p, -gradient)
            return super().get_direction(hesse_matrix, gradient, eps, default_p) * [1, 0]

    assert_close(exactly(ELLIPSE, FirstAxisOnly).steps[0].x, [0, 1])


@pytest.mark.parametrize("name", ["dfp", "powell", "bfgs"])
def test_generate_g_changes_the_path(name):
    seen = []

    class Forgetful(nl.METHODS[name]):
        def generate_g(self, *arguments):
            seen.append(arguments)
            return nl.FullMatrix.identity(self.size)

    steps = exactly(ELLIPSE, Forgetful, line_search="brent").steps
    assert_close(steps[1].x, [2 / 27, 2 / 27])  # steepest descent, not the minimum
    expected = [1, 1], [-2, -4], np.eye(2), [-5 / 9, -10 / 9], [-8 / 9, 4 / 9]
    for argument, value in zip(seen[0], expected, strict=True):
        assert_close(argument, value)


@pytest.mark.parametrize("name", ["steepest-descent", "polak-ribiere", "lbfgs", "heavy-ball"])
def test_next_direction_changes_the_path(name):
    class Jacobi(nl.METHODS[name]):
        def next_direction(self, gradient, prev_gradient, prev_step):
            return -gradient / [2, 4]

    options = {"momentum": 0} if name == "heavy-ball" else {}
    assert_close(exactly(ELLIPSE, Jacobi, line_search="brent", **options).steps[1].x, [0, 0])


def test_a_field_without_the_decorator_is_explained():
    class Bare(nl.BfgsMethod):
        damping: float = attrs.field(default=1.0, kw_only=True)

    with pytest.raises(TypeError, match=r"@attrs\.define"):
        nl.minimize(ROSENBROCK, START, method=Bare, damping=0.5)


def test_the_protocol_has_default_bodies():
    class Bare(nl.NewtonMethod):
        def minimize(self):
            return np.zeros(1)

    g, fallback = np.array([2.0]), np.array([7.0])
    assert Bare().get_alpha(g, g) == 1
    assert Bare().get_direction(nl.FullMatrix([[4]]), g, 1e-5, fallback) == -0.5
    assert Bare().get_direction(nl.FullMatrix([[1e-6]]), g, 1e-5, fallback) == 7
    assert isinstance(nl.BfgsMethod(ROSENBROCK, 1e-5, START), nl.NewtonMethod)
