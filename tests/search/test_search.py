import math

import numpy as np
import pytest

import newton_lab as nl
from newton_lab.search.names import INTERVAL_SEARCHES
from tests.helpers import ROSENBROCK, Recorded, assert_close

every_search = pytest.mark.parametrize("name", INTERVAL_SEARCHES)
GOLDEN = (math.sqrt(5) - 1) / 2


def line_of(function, guess=1.0, **options):
    method = nl.SteepestDescentMethod(lambda x: function(x[0]), 1e-6, [0], **options)
    return nl.Line(method, method.start_point, np.ones(1), guess)


def probes(search, function=lambda x: (x - 0.3) ** 2):
    f = Recorded(function)
    search.find_step(line_of(f))
    return [float(x) for x in f.points]


@pytest.mark.parametrize(
    ("cls", "options", "count"),
    [
        (nl.GoldenSectionSearch, {}, 6),
        (nl.DichotomySearch, {"gap": 0.01}, 8),
        (nl.DichotomySearch, {"gap": 0.05}, 10),
    ],
)
def test_shrinking_the_unit_interval_tenfold(cls, options, count):
    assert len(probes(cls(interval=(0, 1), tolerance=0.05, **options))) == count


@pytest.mark.parametrize(
    ("cls", "options", "first"),
    [
        (nl.UniformSearch, {"parts": 4}, [0, 0.25, 0.5, 0.75, 1, 0.125, 0.375]),
        (nl.DichotomySearch, {"gap": 0.1}, [0.45, 0.55, 0.225, 0.325]),
        (nl.GoldenSectionSearch, {}, [GOLDEN**2, GOLDEN, GOLDEN**3]),
        (nl.FibonacciSearch, {}, [5 / 13, 8 / 13, 3 / 13, 2 / 13]),
        (nl.ParabolicSearch, {}, [0.5, 0, 1, 0.3]),
        (nl.BrentSearch, {}, [0.5 + GOLDEN**2 / 2, 0.5, 0.5 - GOLDEN**2 / 2]),
    ],
)
def test_each_search_has_its_own_first_probes(cls, options, first):
    assert_close(probes(cls(interval=(0, 1), tolerance=0.05, **options))[: len(first)], first)


def test_golden_section_shrinks_by_its_ratio_and_drops_the_left_on_a_tie():
    brackets = nl.minimize_scalar(lambda x: 0, interval=(0, 1), method="golden-section").brackets
    assert_close([b.high - b.low for b in brackets[:20]], GOLDEN ** np.arange(20), 1e-12)
    assert brackets[-1].high == 1


def test_fibonacci_beats_golden_section_by_an_evaluation():
    # Ten evaluations leave 1/89 of the interval; golden section leaves 1/76.
    options = {"interval": (0, 1), "tolerance": 0.5 / 87}
    assert len(probes(nl.FibonacciSearch(**options))) == 10
    assert len(probes(nl.GoldenSectionSearch(**options))) == 11


def test_swann_doubles_its_steps_downhill():
    f = Recorded(lambda x: (x + 6) ** 2)
    assert nl.swann_bracket(f, 0, step=1) == (-15, -7, -3)
    assert nl.swann_bracket(f, -6, step=1) == (-7, -6, -5)


@every_search
@pytest.mark.parametrize(
    ("function", "answer"),
    [
        (lambda x: math.exp(x) - 3 * x, math.log(3)),
        (lambda x: abs(x - 0.7), 0.7),
        (lambda x: (x - 1) ** 4, 1),
        (lambda x: -math.exp(-4 * (x - 0.4) ** 2), 0.4),
        (lambda x: x * math.log(x), 1 / math.e),
    ],
)
@pytest.mark.parametrize("where", [{"interval": (0, 2)}, {"x0": 1.6}])
def test_every_search_works_alone(name, function, answer, where):
    f = Recorded(function)
    result = nl.minimize_scalar(f, method=name, eps=1e-6, **where)
    assert result.success and result.x == pytest.approx(answer, abs=2e-6)
    assert result.fun == function(result.x) and result.function_evaluations == f.calls
    assert "x0" in where or 0 <= min(f.points) <= max(f.points) <= 2


@pytest.mark.parametrize("name", ["parabolic", "brent"])
def test_interpolation_is_faster_than_golden_section_on_a_smooth_f(name):
    def cost(method):
        result = nl.minimize_scalar(
            lambda x: math.exp(x) - 3 * x, interval=(0, 2), method=method, eps=1e-6
        )
        return result.function_evaluations

    assert cost(name) < 0.6 * cost("golden-section")


@every_search
@pytest.mark.parametrize("function", [lambda x: x, lambda x: -((x - 3) ** 2)])
def test_a_straight_or_concave_f_ends_at_the_boundary(name, function):
    result = nl.minimize_scalar(function, interval=(1, 2), method=name)
    assert (result.x, result.status, result.success) == (1, nl.Status.BOUNDARY, False)


@pytest.mark.parametrize(
    ("function", "options", "status"),
    [
        (lambda x: -x, {"x0": 0}, "unbounded"),
        (lambda x: 1.0, {"x0": 0}, "plateau"),
        (lambda x: 1.0, {"interval": (0, 1)}, "plateau"),
        (lambda x: math.exp(-x), {"x0": 0}, "plateau"),
        (math.sqrt, {"x0": 1}, "boundary"),
        (lambda x: math.nan, {"interval": (0, 1)}, "non-finite"),
        (math.cos, {"x0": 1, "max_evaluations": 5}, "max-evaluations"),
        (math.cos, {"x0": 1, "method": nl.DichotomySearch(gap=0.1)}, "stalled"),
    ],
)
def test_a_scalar_failure_has_its_status(function, options, status):
    assert nl.minimize_scalar(function, **options).status == status


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "either"),
        ({"x0": 1, "interval": (0, 1)}, "either"),
        ({"x0": (0, 1)}, "interval="),
        ({"interval": (1, 0)}, "low < high"),
        ({"x0": 1, "method": "brnt"}, "Did you mean 'brent'"),
        ({"x0": 1, "eps": 0}, "eps"),
    ],
)
def test_bad_scalar_arguments(options, words):
    with pytest.raises((ValueError, TypeError), match=words):
        nl.minimize_scalar(math.cos, **options)


@every_search
@pytest.mark.parametrize("guess", [1e-9, 1, 1e9])
@pytest.mark.parametrize("answer", [0.5, -0.5])
def test_an_exact_search_recovers_from_any_guess(name, guess, answer):
    alpha = INTERVAL_SEARCHES[name]().find_step(line_of(lambda t: (t - answer) ** 2, guess))
    assert alpha == pytest.approx(answer, rel=1e-3)


@every_search
@pytest.mark.parametrize("seed", range(5))
def test_a_bracketed_search_never_raises_f(name, seed):
    def jagged(t):
        return math.sin(50 * t + seed) + math.sin(131 * t) + t * t if t < 0.2 else math.nan

    assert jagged(INTERVAL_SEARCHES[name]().find_step(line_of(jagged))) <= jagged(0)


@pytest.mark.parametrize("seed", range(50))
def test_the_wolfe_conditions(seed):
    rng = np.random.default_rng(seed)
    x, p, c2 = 2 * rng.normal(size=2), rng.normal(size=2), (0.9, 0.1, 0.01)[seed % 3]
    method = nl.BfgsMethod(ROSENBROCK, 1e-9, x, gradient=ROSENBROCK.gradient)
    alpha = nl.StrongWolfe(c2=c2).find_step(nl.Line(method, x, p, 10 ** rng.uniform(-6, 6)))
    slope = ROSENBROCK.gradient(x) @ p
    assert alpha * slope < 0
    assert ROSENBROCK(x + alpha * p) <= ROSENBROCK(x) + 1e-4 * alpha * slope
    assert abs(ROSENBROCK.gradient(x + alpha * p) @ p) <= c2 * abs(slope)


def test_wolfe_goes_by_slopes_where_f_drowns_in_rounding():
    line = line_of(lambda t: 1e20 + (t - 3) ** 2, gradient=lambda x: 2 * (x - 3))
    assert nl.StrongWolfe(c2=0.1).find_step(line) == pytest.approx(3, abs=0.3)


def test_wolfe_keeps_the_lowest_point_at_a_kink():
    line = line_of(lambda t: abs(t - 0.3), gradient=lambda x: np.where(x < 0.3, -1, 1))
    assert nl.StrongWolfe().find_step(line) == pytest.approx(0.3, abs=1e-6)


def test_backtracking_meets_armijos_condition_in_either_sense():
    search = nl.Backtracking(step=8, c=0.45)
    assert search.find_step(line_of(lambda t: (t - 1) ** 2)) == 1
    assert search.find_step(line_of(lambda t: (t + 1) ** 2)) == -1
    assert search.find_step(line_of(lambda t: t * t)) == 0
