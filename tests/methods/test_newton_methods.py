import math

import numpy as np
import pytest

import newton_lab as nl
from newton_lab.models.subproblem import least_in_ball
from tests.helpers import ELLIPSE, ROSENBROCK, START, assert_close, assert_solved, exactly

SINE = nl.problems.get("sine")


@pytest.mark.parametrize(
    "name", ["classic-newton", "one-direction-newton", "descend", "dfp", "powell", "bfgs"]
)
def test_defaults_reach_rosenbrocks_minimum(name):
    assert_close(nl.METHODS[name](ROSENBROCK, 1e-6, START).minimize(), [1, 1], 1e-5)


def test_on_the_sine_the_three_methods_differ():
    tangent = math.cos(1) / math.sin(1)
    classic, one_direction, descend = (
        exactly(SINE, name) for name in ("classic-newton", "one-direction-newton", "descend")
    )
    assert classic.steps[0].alpha == 1 and classic.steps[0].p == pytest.approx(tangent)
    assert one_direction.steps[0].alpha < 0 and one_direction.steps[0].p == pytest.approx(tangent)
    assert descend.steps[0].alpha > 0 and descend.steps[0].p == pytest.approx(-math.cos(1))


def test_on_the_sine_descend_finds_the_neighbouring_minimum_and_classic_says_maximum():
    assert_close(nl.DescendMethod(SINE, 1e-6, [1]).minimize(), -math.pi / 2, 1e-6)
    with pytest.warns(nl.ConvergenceWarning, match="maximum"):
        assert_close(nl.ClassicNewtonMethod(SINE, 1e-6, [1]).minimize(), math.pi / 2, 1e-6)


def test_newton_solves_a_quadratic_in_one_step():
    assert_close(exactly(ELLIPSE, "classic-newton").steps[0].x, [0, 0], 1e-15)


def test_newton_on_a_quartic_is_linear():
    points = exactly(nl.problems.get("quartic-bowl"), "classic-newton").steps.points
    assert_close(points[1:13], [[0, (2 / 3) ** k] for k in range(1, 13)], 1e-14)
    assert np.argmax(np.linalg.norm(points, axis=1) < 0.01) == 12


def test_a_singular_hessian_gives_the_antigradient():
    derivatives = {"gradient": lambda x: [2 * x[0], 1], "hessian": lambda x: [[2, 0], [0, 0]]}
    result = nl.minimize(
        lambda x: x[0] ** 2 + x[1], [3, 0], method="classic-newton", max_iterations=1, **derivatives
    )
    assert result.steps[0].p.tolist() == [-6, -1]


@pytest.mark.parametrize("scale", [2.0**-70, 2.0**70])
def test_the_pivot_threshold_is_relative(scale):
    scaled = nl.minimize(lambda x: scale * ROSENBROCK(x), START, method="classic-newton")
    plain = nl.minimize(ROSENBROCK, START, method="classic-newton")
    assert np.array_equal(scaled.steps.points, plain.steps.points)


def test_damped_newton_halves_its_step():
    # On √(1 + x²) from 2, Newton's p is −10: alpha = 1 and 1/2 overshoot, 1/4 lands on −1/2.
    result = nl.minimize(
        lambda x: math.hypot(1, x[0]),
        [2],
        method="one-direction-newton",
        line_search="backtracking",
    )
    assert result.steps[0].alpha == 0.25
    assert_close(result.steps[0].x, -0.5, 1e-5)


def test_the_trust_region_holds_the_step_to_its_radius_and_doubles_it():
    assert_close(
        exactly(ELLIPSE, "trust-region", radius=0.1).steps.lengths[:3], [0.1, 0.2, 0.4], 1e-6
    )


@pytest.mark.parametrize("start", [[0, 0], [1, 0]])
def test_the_trust_region_leaves_a_saddle(start):
    result = nl.minimize(lambda x: x[0] ** 2 + (x[1] ** 2 - 1) ** 2, start, method="trust-region")
    assert result.success
    assert_close(np.abs(result.x), [0, 1], 1e-6)


@pytest.mark.parametrize("seed", range(40))
def test_the_subproblem_meets_its_optimality_conditions(seed):
    rng = np.random.default_rng(seed)
    curvatures, slopes = np.sort(rng.normal(size=4) + seed % 3), rng.normal(size=4)
    slopes[0] *= (1, 0, 1e-13, 1)[seed % 4]  # the hard case, and nearly so
    radius = 10 ** rng.uniform(-1, 1.5)
    p = least_in_ball(curvatures, slopes, radius)
    shift = -p @ (slopes + curvatures * p) / (p @ p)
    assert_close((curvatures + shift) * p, -slopes, 1e-5)
    assert np.linalg.norm(p) <= radius * (1 + 1e-5) and shift >= max(0, -curvatures[0]) - 1e-6
    assert shift < 1e-9 or np.linalg.norm(p) == pytest.approx(radius, rel=1e-5)


def test_newton_from_a_far_start_needs_the_trust_region():
    log_bowl = nl.problems.get("log-bowl")
    assert not nl.minimize(log_bowl, log_bowl.start, method="classic-newton").success
    assert_solved(nl.minimize(log_bowl, log_bowl.start, method="trust-region"), [0, 0])
