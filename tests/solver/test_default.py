"""Properties of the default strategy."""

import math
import tracemalloc
import zlib

import numpy as np
import pytest

import newton_lab as nl
from newton_lab import Status
from tests.helpers import ROSENBROCK, START, assert_close, assert_solved

every_track = pytest.mark.parametrize("track", ["f", "fg", "fgh"])


def solve(track, function, gradient, hessian, start, **options):
    gradient, hessian = gradient if "g" in track else None, hessian if "h" in track else None
    return nl.minimize(function, start, gradient=gradient, hessian=hessian, **options)


def valley(track, start=START, scale=1.0, offset=0.0, units=1.0, shift=0.0):
    """Rosenbrock in other units; the start and the answer are in the plain ones."""
    units = np.ones(2) * units
    result = solve(
        track,
        lambda x: offset + scale * ROSENBROCK((x - shift) / units),
        lambda x: scale * ROSENBROCK.gradient((x - shift) / units) / units,
        lambda x: scale * ROSENBROCK.hessian((x - shift) / units) / units / units[:, None],
        shift + units * start,
    )
    assert result.success, result.message
    return (result.x - shift) / units, result.function_evaluations


def jitter(x):
    return zlib.crc32(x.tobytes()) / 2**31 - 1


@every_track
@pytest.mark.parametrize("scale", [1e-200, 1e-12, 1e12, 1e200])
def test_the_units_of_f_do_not_matter(track, scale):
    x, cost = valley(track, scale=scale)
    assert_close(x, 1, 1e-5)
    assert cost < 2 * valley(track)[1]


@every_track
@pytest.mark.parametrize("units", [[1e-9, 1e6], [1e8, 1e8], [1e-12, 1e-12], [1e15, 1]])
@pytest.mark.parametrize("start", [START, (0, 0), (0, 1), (1e-9, 1e-14)])
def test_the_units_of_the_variables_do_not_matter(track, units, start):
    assert_close(valley(track, start, units=np.array(units))[0], 1, 1e-5)


@every_track
@pytest.mark.parametrize("offset", [1e3, -1e6, 1e9])
def test_an_offset_costs_only_the_digits_that_it_hides(track, offset):
    assert_close(valley(track, offset=offset)[0], 1, 30 * math.sqrt(np.spacing(abs(offset))))


@every_track
@pytest.mark.parametrize("shift", [10, 1e3, 1e5, 1e7])
def test_a_shift_of_the_variables_does_not_matter(track, shift):
    assert_close(valley(track, shift=shift)[0], 1, 1e-3)


@every_track
@pytest.mark.parametrize(
    "start", [(1e-300, 1e-300), (1e-20, 1), (1e-8, -1e-8), (5e-324, 0), (1e4, -1e3)]
)
def test_starts_that_say_nothing_of_the_answers_size(track, start):
    assert_close(valley(track, start)[0], 1, 1e-5)


@pytest.mark.parametrize("seed", range(5))
def test_the_order_of_the_variables_does_not_matter(seed):
    problem, order = nl.problems.extended_rosenbrock(6), np.random.default_rng(seed).permutation(6)
    answer = np.arange(1.0, 7)
    result = nl.minimize(
        lambda x: problem((x / answer[order])[order.argsort()]), (answer * problem.start)[order]
    )
    assert_solved(result, answer[order], 1e-4)


@pytest.mark.parametrize("condition", [1e6, 1e10])
def test_accuracy_in_x_on_an_ill_conditioned_bowl_from_f_alone(condition):
    bowl = nl.problems.random_quadratic(5, condition)
    assert_solved(nl.minimize(lambda x: 1 + bowl(x), bowl.start), bowl.minima[0], 1e-4)


def test_the_last_step_brings_x_near_eps_from_any_start():
    starts = START + 0.3 * np.random.default_rng(0).normal(size=(60, 2))
    errors = [np.abs(nl.minimize(ROSENBROCK, start).x - 1).max() for start in starts]
    assert np.median(errors) < 1e-6 and max(errors) < 1e-4


def test_eps_sets_the_accuracy():
    assert_solved(nl.minimize(ROSENBROCK, START, gradient=ROSENBROCK.gradient, eps=1e-11), 1, 1e-10)
    assert_solved(nl.minimize(ROSENBROCK, START, eps=1e-2), 1, 2e-2)


@pytest.mark.parametrize("size", [2, 5])
@pytest.mark.parametrize("level", [1e-10, 1e-6, 1e-3])
@pytest.mark.parametrize("kind", ["jitter", "random", "rounding", "ripple"])
def test_noise_costs_only_the_digits_that_it_hides(size, level, kind):
    answer, weights, rng = (
        np.arange(1, size + 1) / 2,
        np.linspace(1, 5, size),
        np.random.default_rng(0),
    )

    def noisy(x):
        value = weights @ (x - answer) ** 2
        if kind == "rounding":
            return round(value / level) * level
        noise = {"jitter": jitter(x), "random": rng.normal(), "ripple": np.sin(1e6 * x @ weights)}
        return value + level * noise[kind]

    assert_solved(nl.minimize(noisy, np.zeros(size)), answer, 10 * level**0.5)


@pytest.mark.parametrize(
    ("function", "gradient", "answer"),
    [
        (lambda x: np.abs(x - [1, 2, 3]).sum(), None, [1, 2, 3]),
        (lambda x: np.abs(x - [1, 2, 3]).sum(), lambda x: np.sign(x - [1, 2, 3]), [1, 2, 3]),
        (lambda x: np.abs(x - [1, 2, 3]).max(), None, [1, 2, 3]),
        (lambda x: np.sum((x - [0.5, 2]) ** 2 + 2 * np.abs(x)), None, [0, 1]),
        (lambda x: 10 * abs(x[0] - x[1]) + (x[0] + x[1] - 2) ** 2, None, [1, 1]),
    ],
)
def test_kinks(function, gradient, answer):
    assert_solved(nl.minimize(function, np.zeros(len(answer)), gradient=gradient), answer, 1e-3)


@pytest.mark.parametrize(
    ("function", "start", "answer"),
    [
        (lambda x: x[0] * math.log(x[0]), [5], [1 / math.e]),
        (lambda x: x[0] - 1e-3 * math.log(x[0]), [1], [1e-3]),
        (lambda x: x[0] - 2 * math.sqrt(x[0]), [0], [1]),
        (lambda x: math.cosh(x[0] - 300) + x[1] ** 2, [0, 1], [300, 0]),
        (lambda x: (x[0] - 1) ** 2 if x[0] > 0.9 else math.inf, [9], [1]),
        (lambda x: 1 - math.exp(-((x[0] - 7) ** 2)), [1], [7]),
    ],
)
def test_it_steps_back_from_where_f_is_undefined_or_level(function, start, answer):
    assert_solved(nl.minimize(function, start), answer, 1e-4)


@pytest.mark.parametrize(
    ("function", "start", "status"),
    [
        (lambda x: x[0], [0], "unbounded"),
        (lambda x: -(x @ x), [0, 0], "unbounded"),
        (lambda x: x[0] ** 2 - x[1] ** 4, [1, 0], "unbounded"),
        (lambda x: x[0] ** 3, [1], "unbounded"),
        (lambda x: x[0] ** 3 - 3 * x[0] * x[1] ** 2, [0, 0], "unbounded"),
        (lambda x: -math.exp(x[0]), [0], "unbounded"),
        (lambda x: -math.log(x[0]), [1], "unbounded"),
        (lambda x: -1 / (x @ x), [1, 1], "unbounded"),
        (lambda x: (x[0] - x[1]) ** 2 + x[0] + x[1], [0, 0], "unbounded"),
        (lambda x: 3.0, [1, 2], "plateau"),
        (lambda x: math.exp(-x[0]), [0], "plateau"),
        (lambda x: 1 + math.exp(-x[0]) + x[1] ** 2, [0, 1], "plateau"),
        (lambda x: math.tanh(x[0]), [0], "plateau"),
        (lambda x: math.sqrt(x[0]) + x[1] ** 2, [1, 1], "non-finite"),
    ],
)
def test_where_there_is_no_minimum_it_says_why(function, start, status):
    result = nl.minimize(function, start)
    assert result.status == status and result.fun == function(result.x)


@every_track
def test_a_whole_line_or_ring_of_minima_is_accepted(track):
    a = np.array([1.0, 2.0])
    line = solve(
        track,
        lambda x: (a @ x - 1) ** 2,
        lambda x: 2 * (a @ x - 1) * a,
        lambda x: 2 * np.outer(a, a),
        [3, 4],
    )
    assert line.success and abs(a @ line.x - 1) < 1e-6 and "not isolated" in line.message
    ring = solve(
        track,
        lambda x: (x @ x - 1) ** 2,
        lambda x: 4 * (x @ x - 1) * x,
        lambda x: 4 * (x @ x - 1) * np.eye(2) + 8 * np.outer(x, x),
        [0, 0],
    )
    assert ring.success and abs(ring.x @ ring.x - 1) < 1e-5


@pytest.mark.parametrize("size", [2, 30, 300])
def test_it_leaves_a_saddle_that_symmetry_leads_to(size):
    def wells(x):
        rest = x[1:] - 1
        return (x[0] ** 2 - 1) ** 2 + rest @ rest, np.r_[4 * x[0] * (x[0] ** 2 - 1), 2 * rest]

    result = nl.minimize(wells, np.zeros(size), gradient=True)
    assert result.success and "probe" in {step.method for step in result.steps}
    assert_close(np.abs(result.x), 1, 1e-5)


@pytest.mark.parametrize(("size", "culprit"), [(2, 1), (10, 0), (3000, 1717)])
@pytest.mark.parametrize("factor", [0, -1, 1.1])
def test_a_wrong_component_of_the_gradient_is_named(size, culprit, factor):
    factors = np.where(np.arange(size) == culprit, factor, 1)
    result = nl.minimize(
        lambda x: (x - 1) @ (x - 1), np.zeros(size), gradient=lambda x: 2 * (x - 1) * factors
    )
    assert result.status is Status.WRONG_GRADIENT and f"component {culprit} " in result.message
    assert result.function_evaluations < 250


@pytest.mark.parametrize("hessian", [None, lambda x: 2 * np.eye(2)])
def test_a_gradient_that_is_right_only_at_the_start_is_caught_at_the_end(hessian):
    result = nl.minimize(
        lambda x: (x - 3) @ (x - 3) + 0.01 * x @ x,
        [0, 0],
        gradient=lambda x: 2 * (x - 3),
        hessian=hessian,
    )
    assert result.status is Status.WRONG_GRADIENT


def test_a_right_gradient_of_fine_features_far_out_is_not_accused():
    result = nl.minimize(lambda x: 2 * np.sin(x) - x, [3e9], gradient=lambda x: 2 * np.cos(x) - 1)
    assert result.status is not Status.WRONG_GRADIENT


def test_a_pole_is_no_minimum_and_no_fault_of_the_gradient():
    def gradient(x):
        return [-x[1] / x[0] ** 2, 1 / x[0]]

    for options in ({}, {"gradient": gradient}, {"gradient": gradient, "method": "hooke-jeeves"}):
        result = nl.minimize(lambda x: x[1] / x[0], [-1.03, -0.93], max_evaluations=3000, **options)
        assert result.status not in (Status.CONVERGED, Status.WRONG_GRADIENT)


@pytest.mark.parametrize("factor", [2, math.nan])
def test_a_wrong_hessian_is_named_and_set_aside(factor):
    def hessian(x):
        return ROSENBROCK.hessian(x) * [[1, 1], [1, factor]]

    with pytest.warns(nl.ConvergenceWarning, match=r"component \[1, 1\]") as caught:
        result = nl.minimize(ROSENBROCK, START, gradient=ROSENBROCK.gradient, hessian=hessian)
    assert_solved(result, 1)
    assert "[1, 1]" in result.message and caught[0].filename == __file__


@pytest.mark.parametrize(
    ("track", "name"), [("f", "bfgs"), ("fg", "bfgs"), ("fgh", "trust-region")]
)
def test_the_steps_name_their_method(track, name):
    steps = solve(track, ROSENBROCK, ROSENBROCK.gradient, ROSENBROCK.hessian, START).steps
    assert steps[0].method == name and name in str(steps)


def test_a_hessian_without_a_gradient_is_checked_cheaply_and_used():
    result = nl.minimize(ROSENBROCK, START, hessian=ROSENBROCK.hessian)
    assert_solved(result, 1)
    assert result.steps[0].method == "trust-region" and result.function_evaluations < 150
    with pytest.warns(nl.ConvergenceWarning, match=r"component \[0, 1\]"):
        wrong = nl.minimize(ROSENBROCK, START, hessian=lambda x: np.triu(ROSENBROCK.hessian(x)).T)
    assert_solved(wrong, 1)


@pytest.mark.parametrize("unit", [1e-12, 1e-9, 1, 1e9])
def test_many_variables_in_any_one_unit_from_zero(unit):
    weights = np.geomspace(1, 100, 1000)

    def bowl(x):
        return weights @ (x / unit - 2) ** 2, 2 * weights * (x / unit - 2) / unit

    assert_solved(nl.minimize(bowl, np.zeros(1000), gradient=True), 2 * unit, 1e-5 * unit)


def test_many_variables_get_limited_memory_and_no_matrix():
    problem = nl.problems.extended_rosenbrock(5000)
    tracemalloc.start()
    result = nl.minimize(problem, problem.start, gradient=problem.gradient)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_solved(result, 1)
    assert result.steps[0].method == "lbfgs"
    assert peak < 8 * 5000**2 / 10
