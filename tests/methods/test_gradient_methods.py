import numpy as np
import pytest

import newton_lab as nl
from tests.helpers import ELLIPSE, ROSENBROCK, START, assert_close, assert_solved, exactly


def test_steepest_descent_on_the_ellipse():
    steps = exactly(ELLIPSE, "steepest-descent").steps
    assert_close(steps.alphas[:2], [5 / 18, 5 / 12])
    assert_close(steps.points[1:3], [[4 / 9, -1 / 9], [2 / 27, 2 / 27]])
    assert_close([steps[k].p @ steps[k + 1].p for k in range(3)], 0)


@pytest.mark.parametrize("index", [3, 10, 50])
def test_steepest_descent_has_the_textbook_rate(index):
    result = nl.minimize(
        lambda x: (x[0] ** 2 + index * x[1] ** 2) / 2, [1, 1 / index], method="steepest-descent"
    )
    distances, rate = np.linalg.norm(result.steps.points[:8], axis=1), (index - 1) / (index + 1)
    assert_close(distances[1:] / distances[:-1], rate, 1e-5)
    order = nl.convergence_order(result.steps)
    assert order.kind == "linear" and order.ratio == pytest.approx(rate, rel=0.01)


def test_step_splitting_on_the_ellipse():
    first = exactly(ELLIPSE, "step-splitting", c=0.5, step=1, shrink=0.5).steps[0]
    assert (first.alpha, first.x.tolist()) == (0.25, [0.5, 0])
    assert exactly(ELLIPSE, "step-splitting", c=0).steps[0].alpha == 0.5


def test_a_constant_step_stays_halved_and_a_split_one_grows_again():
    # On x⁴ from 1 the step 0.8 overshoots to −2.2; from −0.6 it would not.
    constant = nl.minimize(lambda x: x**4, [1], method="constant-step", step=0.8, max_iterations=2)
    split = nl.minimize(lambda x: x**4, [1], method="step-splitting", step=0.8, max_iterations=2)
    assert (constant.steps.alphas.tolist(), split.steps.alphas.tolist()) == ([0.4, 0.4], [0.4, 0.8])


@pytest.mark.parametrize(
    ("name", "beta"),
    [
        ("fletcher-reeves", (1.6**2 + 2.4**2) / 20),
        ("polak-ribiere", (1.6 * -0.4 + 2.4 * -1.6) / 20),
    ],
)
def test_each_conjugate_gradient_rule(name, beta):
    # A fixed step of 0.1 takes the gradient from (2, 4) to (1.6, 2.4).
    steps = exactly(ELLIPSE, name, line_search=nl.FixedStep(step=0.1)).steps
    assert_close(steps[1].p, -np.array([1.6, 2.4]) - beta * np.array([2, 4]))


@pytest.mark.parametrize("name", ["fletcher-reeves", "polak-ribiere"])
def test_conjugate_gradients_restart_every_n_steps_or_never(name):
    def steepest(**options):
        steps = exactly(ROSENBROCK, name, line_search="brent", max_iterations=6, **options).steps
        return [
            k for k in range(6) if np.array_equal(steps[k].p, -ROSENBROCK.gradient(steps.points[k]))
        ]

    assert (steepest(), steepest(restart=3), steepest(restart=None)) == ([0, 2, 4], [0, 3], [0])


@pytest.mark.parametrize("name", ["fletcher-reeves", "polak-ribiere", "lbfgs"])
@pytest.mark.parametrize("size", [2, 3, 5])
def test_n_exact_steps_solve_a_quadratic(name, size):
    bowl = ELLIPSE if size == 2 else nl.problems.random_quadratic(size, 20, seed=size)
    steps = exactly(bowl, name, line_search="brent").steps
    assert_close(steps[size - 1].x, bowl.minima[0], 1e-5)


def test_heavy_ball_adds_the_velocity():
    steps = exactly(ELLIPSE, "heavy-ball", momentum=0.5, line_search=nl.FixedStep(step=0.1)).steps
    assert_close(steps.points[1:3], [[0.8, 0.6], [0.8 - 0.1 - 0.16, 0.6 - 0.2 - 0.24]])


def test_heavy_ball_drops_its_velocity_when_f_would_rise():
    guarded = exactly(ROSENBROCK, "heavy-ball", max_iterations=200).steps.values
    free = exactly(ROSENBROCK, "heavy-ball", max_iterations=200, reset_uphill=False).steps.values
    assert np.diff(guarded).max() <= 0 < np.diff(free).max()


@pytest.mark.parametrize("memory", [1, 3, 10])
def test_lbfgs_equals_dense_bfgs_over_the_last_pairs(memory):
    problem = nl.problems.extended_rosenbrock(6)
    start = problem.start + 0.1 * np.random.default_rng(0).normal(size=6)
    steps = exactly(problem, "lbfgs", start, memory=memory, max_iterations=25).steps
    gradients = np.array([problem.gradient(x) for x in steps.points])
    pairs = list(zip(np.diff(steps.points, axis=0), np.diff(gradients, axis=0), strict=True))
    for k in range(1, 25):
        s, y = pairs[k - 1]
        g = np.eye(6) * (s @ y) / (y @ y)
        for s, y in pairs[max(0, k - memory) : k]:
            turn = np.eye(6) - np.outer(s, y) / (s @ y)
            g = turn @ g @ turn.T + np.outer(s, s) / (s @ y)
        assert_close(steps[k].p, -g @ gradients[k], 1e-8 * np.abs(steps[k].p).max())


def test_lbfgs_passes_over_a_pair_with_negative_curvature():
    result = nl.minimize(ROSENBROCK, START, method="lbfgs", line_search="backtracking")
    assert_solved(result, [1, 1])
