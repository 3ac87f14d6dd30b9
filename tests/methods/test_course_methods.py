"""Nesterov's method, Barzilai and Borwein's, gradient projection and the two direct searches."""

import numpy as np
import pytest
from scipy import optimize

import newton_lab as nl
from tests.helpers import ELLIPSE, ROSENBROCK, START, Recorded, assert_close, assert_solved, exactly

WEIGHTS = np.geomspace(1e-3, 1, 20)


def on_narrow_bowl(method, **options):
    """Return a run on a quadratic whose gradient has the Lipschitz constant 1."""
    options |= {"method": method, "gradient": lambda x: WEIGHTS * x}
    return nl.minimize(lambda x: WEIGHTS @ x**2 / 2, np.ones(20), **options)


def test_nesterovs_first_steps_by_hand():
    fixed = nl.FixedStep(step=0.5)
    run = nl.minimize(lambda x: x @ x / 2, [8], method="nesterov", line_search=fixed)
    # y is 8, then 4 + 0, then 2 − 2/4, then 0.75 − 1.25·2/5, and each x is half of its y.
    assert_close(run.steps.points[1:5, 0], [4, 2, 0.75, 0.125])


def test_nesterovs_bound_holds_where_plain_descent_breaks_it():
    options = {"line_search": nl.FixedStep(step=1), "max_iterations": 300}
    bound = 2 * 20 / (np.arange(1, 301) + 1) ** 2  # 2·L·‖x₀ − x*‖²/(k + 1)²
    assert (
        on_narrow_bowl("nesterov", reset_uphill=False, **options).steps.values[1:] < bound
    ).all()
    assert on_narrow_bowl("nesterov", momentum=0, **options).steps.values[-1] > bound[-1]


def test_nesterovs_momentum_may_leave_the_domain():
    def barrier(x):
        return x[0] - 0.01 * np.log(x[0])

    assert_solved(nl.minimize(barrier, [30], method="nesterov"), [0.01])


@pytest.mark.parametrize("method", ["nesterov", "barzilai-borwein", "gradient-projection"])
@pytest.mark.parametrize("unit", [1e-8, 1e8])
def test_the_unit_of_f_does_not_matter(method, unit):
    result = nl.minimize(lambda x: unit * ELLIPSE(x), [1, 1], method=method, max_iterations=100)
    assert_solved(result, [0, 0])


def test_barzilai_borwein_repeats_the_last_exact_step_on_a_quadratic():
    steps = exactly(ELLIPSE, "barzilai-borwein").steps
    assert_close(steps[1].alpha * steps[1].p, -5 / 18 * ELLIPSE.gradient(steps[0].x))


@pytest.mark.parametrize("method", ["barzilai-borwein", "nesterov"])
def test_they_need_far_fewer_steps_than_steepest_descent(method):
    fast, slow = on_narrow_bowl(method), on_narrow_bowl("steepest-descent")
    assert fast.success and fast.iterations < slow.iterations / 4


@pytest.mark.parametrize("search", ["brent", "backtracking", "strong-wolfe", "nonmonotone"])
@pytest.mark.parametrize("seed", range(5))
def test_gradient_projection_agrees_with_bounded_least_squares(search, seed):
    rng = np.random.default_rng(seed)
    a, y = rng.normal(size=(12, 5)), 3 * rng.normal(size=12)
    f = Recorded(lambda x: np.sum((a @ x - y) ** 2))
    options = {"method": "gradient-projection", "line_search": search, "bounds": (-0.3, 0.5)}
    result = nl.minimize(f, np.zeros(5), **options)
    assert_solved(result, optimize.lsq_linear(a, y, (-0.3, 0.5), method="bvls").x)
    assert np.min(f.points) >= -0.3 and np.max(f.points) <= 0.5


def test_gradient_projection_by_hand():
    options = {"line_search": nl.FixedStep(step=0.2), "bounds": [(None, None), (0.5, None)]}
    steps = exactly(ELLIPSE, "gradient-projection", **options).steps
    assert_close(steps.points[:3], [[1, 1], [0.6, 0.5], [0.36, 0.5]])
    assert_close(steps[1].p, [-1.2, 0])


def test_gradient_projection_without_bounds_is_steepest_descent():
    ours, plain = (exactly(ELLIPSE, name) for name in ("gradient-projection", "steepest-descent"))
    assert list(ours.steps) == list(plain.steps)


def test_random_search_depends_on_its_seed_alone():
    runs = [nl.minimize(ELLIPSE, [1, 1], method="random-search", seed=seed) for seed in (1, 1, 2)]
    assert list(runs[0].steps) == list(runs[1].steps) != list(runs[2].steps)
    for run in runs:
        assert_solved(run, [0, 0])
        assert (np.diff(run.steps.values) < 0).all()


def test_hooke_jeeves_probes_each_axis_with_its_own_step():
    f = Recorded(lambda x: x @ x)
    nl.minimize(f, [3, 4], method="hooke-jeeves", step=[2, 0.5], max_iterations=1)
    assert_close(f.points[1:5], [[5, 4], [1, 4], [1, 4.5], [1, 3.5]])


@pytest.mark.parametrize("step", [[1, 2, 3], [1, 0], [1, np.nan], -1, "1", []])
def test_hooke_jeeves_refuses_bad_steps(step):
    with pytest.raises((TypeError, ValueError), match="step"):
        nl.minimize(ROSENBROCK, START, method="hooke-jeeves", step=step)
