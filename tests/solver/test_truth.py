"""The default's flag is true on problems that invite a false one."""

import numpy as np
import pytest
from scipy import optimize, special, stats

import newton_lab as nl
from newton_lab.lab import Formula
from tests.check.landscapes import both_tracks, solve, supplied, verdict_at
from tests.helpers import ROSENBROCK, assert_close, assert_solved


@both_tracks
def test_a_variable_that_shrinks_while_another_grows_is_followed_to_the_minimum(track):
    result = solve("(x - 1e8)^2 + (x^2*y/1e8 - 3)^2", [1, 1], track)
    assert result.success, result.message
    np.testing.assert_allclose(result.x, [1e8, 3e-8], rtol=1e-4)


@both_tracks
def test_a_saddle_whose_curvature_turns_only_at_the_end_is_left(track):
    # With y² = (x − 0.99)/2, what is left is cosh(x − 1) − (x − 0.99)²/4.
    x = optimize.brentq(lambda x: np.sinh(x - 1) - (x - 0.99) / 2, 1, 2)
    result = solve("cosh(x - 1) + (0.99 - x)*y^2 + y^4", [0.3, 0], track)
    assert result.success, result.message
    assert_close(np.abs(result.x), [x, np.sqrt((x - 0.99) / 2)], 1e-4)


@both_tracks
def test_a_curved_valley_that_falls_for_ever_is_no_success(track):
    result = solve("1 + (x*y - 1)^2 + y^2", [2, 1], track)
    assert not result.success
    assert "x" in result.undetermined


@both_tracks
def test_a_likelihood_of_separated_classes_has_no_minimum(track):
    result = solve("log(1 + exp(-b - a)) + log(1 + exp(-2*b + a))", [0, 0], track)
    assert not result.success
    assert "b" in result.undetermined


@pytest.mark.parametrize("seed", range(2))
def test_the_penalty_outside_a_support_is_a_wall_and_no_plateau(seed):
    data = stats.genpareto.rvs(0.2, 10, 3, size=200, random_state=np.random.default_rng(seed))
    results = []

    def optimizer(function, x0, args=(), disp=0):
        results.append(nl.minimize(lambda x: function(x, *args), x0))
        return results[-1].x

    found = stats.genpareto.fit(data, optimizer=optimizer)
    # The density falls from the threshold on, so the best threshold is the least datum.
    best = stats.genpareto.fit(data, floc=data.min())
    assert results[0].success, results[0].message
    assert stats.genpareto.nnlf(found, data) < stats.genpareto.nnlf(best, data) + 0.01


@pytest.mark.parametrize("track", ["fg", "fgh"])
@pytest.mark.parametrize("start", [(0.5, 3), (-1.2, 1)])
def test_a_tighter_stop_rule_is_met(start, track):
    rule = nl.GradientNorm(1e-11)
    result = nl.minimize(ROSENBROCK, start, stop=rule, **supplied(ROSENBROCK, track))
    assert_solved(result, [1, 1])
    assert np.linalg.norm(ROSENBROCK.gradient(result.x)) <= 1e-11
    assert "not met" not in result.message


def test_a_tighter_stop_rule_is_met_where_the_values_of_f_tie():
    formula = Formula("1000 + cosh(x - 1) + cosh(x + 2*y)")
    result = nl.minimize(formula, [3, 1], gradient=formula.gradient, stop=nl.GradientNorm(1e-12))
    assert_solved(result, [1, -0.5], 1e-11)


def test_a_stop_rule_that_rounding_forbids_is_said_to_be_unmet():
    # No double has the square 2, so the slope is never below 1e-15.
    result = solve("(x^2 - 2)^2 + (y - 1)^2", [1, 3], "fg", stop=nl.GradientNorm(1e-20))
    assert_solved(result, [np.sqrt(2), 1], 1e-12)
    assert "not met" in result.message
    assert "rounding" in result.message


def test_a_function_that_only_tends_to_zero_has_no_minimum():
    assert not solve("exp(-x) + exp(-y)", [1, 2]).success


@both_tracks
def test_an_idle_variable_does_not_make_an_asymptote_a_set_of_minima(track):
    assert not solve("1 + (x - y)^2 + exp(-x - y) + 0*z", [1, 2, 1], track).success


@both_tracks
def test_a_far_start_does_not_make_a_flat_bottom_look_like_a_plateau(track):
    result = solve("(x^2 - 1)^2 + (y - x)^4", [1e6, 3e5], track)
    assert result.success, result.message
    assert_close(np.abs(result.x), [1, 1], 0.01)


@pytest.mark.parametrize("start", [2.5, 4, 10])
def test_the_dead_zone_of_a_loss_is_a_set_of_minima_and_no_plateau(start):
    result = nl.minimize(lambda x: max(abs(x[0]) - 2, 0) ** 2, [start])
    assert (result.status, result.undetermined) == ("converged", (0,))
    assert abs(result.x[0]) < 2 + 1e-4


@pytest.mark.parametrize("seed", range(3))
def test_an_exponential_loss_that_underflows_has_no_minimum(seed):
    margins = np.abs(np.random.default_rng(seed).normal(size=30))
    result = nl.minimize(
        lambda x: np.exp(-margins * x).sum(),
        [0],
        gradient=lambda x: [-margins @ np.exp(-margins * x)],
        hessian=lambda x: [[margins**2 @ np.exp(-margins * x)]],
    )
    assert result.status == "plateau"


def test_a_faint_slope_along_an_ill_conditioned_crease_is_no_minimum():
    rng = np.random.default_rng(0)
    t, size = np.linspace(0, 1, rng.integers(40, 80)), rng.integers(6, 8)
    design, y = np.vander(t, size), np.exp(t) * np.sin(rng.uniform(3, 4) * t)
    sides = np.column_stack([np.vstack([design, -design]), -np.ones(2 * t.size)])
    least = optimize.linprog(np.eye(size + 1)[-1], sides, np.r_[y, -y], bounds=(None, None)).fun
    result = nl.minimize(
        lambda p: np.abs(design @ p - y).max(), np.zeros(size), max_evaluations=9000
    )
    assert not result.success or result.fun < 1.01 * least


def test_a_fit_stops_before_cancellation_digs_a_pit():
    # Counts with too little spread send a negative binomial's size to infinity, where it is
    # Poisson's law, whose best mean is the sample's. On the way the log-gammas lose their digits.
    kept = 0
    for seed in range(20):
        counts = np.random.default_rng(seed).binomial(10, 0.4, 200)

        def negative_log_likelihood(p, counts=counts):
            mean, size = np.exp(p)
            ways = special.gammaln(counts + size) - special.gammaln(size)
            odds = size * np.log(size / (size + mean)) + counts * np.log(mean / (size + mean))
            return -np.sum(ways + odds)

        result = nl.minimize(negative_log_likelihood, [0, 0])
        least = -np.sum(counts * np.log(counts.mean()) - counts.mean())
        # Poisson's value is the infimum, so one that is lower by a half lies in a pit.
        kept += result.fun > least - 0.5
    assert kept >= 5  # half are kept; with no regard for the noise, one in twenty


@pytest.mark.parametrize("method", ["default", "bfgs", "nelder-mead"])
@pytest.mark.parametrize(
    ("text", "status"),
    [("1/sqrt(x)", "plateau"), ("-log(x)", "unbounded"), ("1000 - log(x)", "unbounded")],
)
def test_an_endless_fall_is_unbounded_unless_it_levels_off_at_zero(method, text, status):
    result = nl.minimize(Formula(text), [1], method=method)
    assert result.status == status and result.undetermined == ("x",)


@pytest.mark.parametrize(
    "function",
    [
        lambda x: 1 + (x[0] * x[1] - 1) ** 2 + x[1] ** 2,
        lambda x: 1 + (x[0] ** 2 * x[1] - 1) ** 2 + x[1] ** 2,
        lambda x: 1 + (x[0] * x[1] - 2) ** 2 + np.exp(-x[0]),
    ],
)
def test_a_curved_valley_that_falls_for_ever_is_no_success_from_any_start(function):
    results = [nl.minimize(function, x) for x in np.random.default_rng(0).uniform(0.5, 3, (9, 2))]
    assert sum(result.success for result in results) <= 1


def test_a_straight_valley_that_is_level_to_rounding_shows_its_slope_on_the_way_home():
    starts = np.random.default_rng(0).uniform(0.5, 3, (9, 2))
    results = [solve("100 + (x/y - 2)^2 + 1/y^2", start, "fg") for start in starts]
    assert sum(result.success for result in results) <= 1


def test_a_curved_set_of_minima_is_seldom_taken_for_an_asymptote():
    starts = np.random.default_rng(0).uniform(0.5, 3, (24, 2))
    results = [solve("1 + 100*(x^2 + y^2 - 1)^2", start) for start in starts]
    assert sum(result.success for result in results) >= 21


@pytest.mark.parametrize("seed", range(6))
def test_a_ray_of_minima_is_no_plateau_for_changing_sign_at_zero(seed):
    ray, across = np.linalg.qr(np.random.default_rng(seed).normal(size=(3, 2)))[0].T
    start = ray + (across - ray) * 1.001  # the way back to it leads just past zero
    hints = {"start": start, "total_reduction": 1.0, "x_scale": np.ones(3)}
    verdict = verdict_at(lambda w: -(w @ ray) / np.linalg.norm(w), ray, **hints)
    assert verdict.status == "converged"
