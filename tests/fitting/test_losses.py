"""The robust losses of `least_squares`, against SciPy, statsmodels and simulation."""

import pickle

import attrs
import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize, stats

import newton_lab as nl

LOSSES = ("huber", "soft-l1", "cauchy")
T = np.linspace(0, 4, 40)
Y = 3 * np.exp(-1.3 * T) + 0.5 + np.random.default_rng(0).normal(0, 0.05, T.size)
Y[[5, 17, 30]] += [2, -1.5, 3]
DESIGN = np.column_stack([np.ones(T.size), T])


def residuals(b):
    return b[0] * np.exp(-b[1] * T) + b[2] - Y


def jacobian(b):
    decay = np.exp(-b[1] * T)
    return np.column_stack([decay, -b[0] * T * decay, np.ones(T.size)])


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize(
    "options",
    [{}, {"jacobian": jacobian}, {"differences": "complex-step"}, {"method": "gauss-newton"}],
    ids=["differences", "jacobian", "complex-step", "gauss-newton"],
)
def test_the_minimum_is_that_of_scipy_and_the_residuals_are_the_users(loss, options):
    tight = dict.fromkeys(("xtol", "ftol", "gtol"), 1e-14)
    peer = optimize.least_squares(
        residuals, [1, 1, 1], jacobian, loss=loss.replace("-", "_"), f_scale=0.1, **tight
    )
    fit = nl.least_squares(residuals, [1, 1, 1], loss=loss, loss_scale=0.1, **options)
    assert fit.success and f"{loss} loss = " in str(pickle.loads(pickle.dumps(fit)))
    assert fit.x == pytest.approx(peer.x, rel=1e-5)
    assert fit.fun == pytest.approx(2 * peer.cost, rel=1e-9)
    assert fit.residuals == pytest.approx(residuals(fit.x), abs=1e-12)
    assert fit.jacobian == pytest.approx(jacobian(fit.x), abs=1e-4)


def test_the_errors_with_hubers_loss_are_those_of_statsmodels():
    y = 1 + 2 * T + np.random.default_rng(1).standard_t(2, T.size)
    peer = sm.RLM(y, DESIGN, M=sm.robust.norms.HuberT(1.345)).fit(cov="H1", tol=1e-13)
    scale = 1.345 * peer.scale
    fit = nl.least_squares(lambda b: DESIGN @ b - y, [0, 0], loss="huber", loss_scale=scale)
    assert fit.x == pytest.approx(peer.params, rel=1e-5)
    assert fit.standard_errors == pytest.approx(peer.bse, rel=1e-5)


def test_known_deviations_give_hubers_efficiency_of_95_per_cent():
    y = 1 + 2 * T + np.random.default_rng(1).normal(size=T.size)
    fit = nl.least_squares(
        lambda b: DESIGN @ b - y, [0, 0], loss="huber", loss_scale=1.345, known_deviations=True
    )
    assert fit.covariance == pytest.approx(np.linalg.inv(DESIGN.T @ DESIGN) / 0.95, rel=1e-3)


@pytest.mark.parametrize("loss", LOSSES)
def test_a_huge_scale_gives_the_plain_fit(loss):
    plain = nl.least_squares(residuals, [1, 1, 1])
    fit = nl.least_squares(residuals, [1, 1, 1], loss=loss, loss_scale=1e6)
    assert fit.covariance == pytest.approx(plain.covariance, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("loss", "scale", "known"),
    [("huber", 0.05, False), ("soft-l1", 1, False), ("cauchy", 2, False), ("cauchy", 2, True)],
)
def test_the_errors_cover_the_truth_among_outliers(loss, scale, known):
    rng, hits, runs = np.random.default_rng(2), 0, 400
    for _ in range(runs):
        y = 1 + 2 * T + rng.normal(size=T.size) * np.where(rng.random(T.size) < 0.1, 20, 1)
        fit = nl.least_squares(
            lambda b, y=y: DESIGN @ b - y,
            [1, 2],
            loss=loss,
            loss_scale=scale,
            known_deviations=known,
        )
        hits += abs(fit.x[1] - 2) < stats.t.ppf(0.975, 38) * fit.standard_errors[1]
    assert 0.92 <= hits / runs <= 0.98


def test_fixed_and_bounded_variables_keep_their_marks():
    bounds = [(None, None), (0, 1), (0.4, 0.4)]
    fit = nl.least_squares(residuals, [1, 1, 0.4], bounds=bounds, loss="soft-l1", loss_scale=0.1)
    alone = nl.least_squares(
        lambda b: residuals([b[0], 1, 0.4]), [1], loss="soft-l1", loss_scale=0.1
    )
    assert fit.standard_errors == pytest.approx(
        [alone.standard_errors[0], np.nan, 0], rel=1e-4, nan_ok=True
    )


def test_undetermined_variables_keep_their_marks():
    options = {"loss": "soft-l1", "loss_scale": 0.1}
    fit = nl.least_squares(lambda b: residuals([b[0] + b[3], *b[1:3]]), [1, 1, 1, 2], **options)
    once = nl.least_squares(residuals, [1, 1, 1], **options)
    expected = [np.inf, *once.standard_errors[1:], np.inf]
    assert fit.standard_errors == pytest.approx(expected, rel=1e-4)


def test_a_vectorized_function_gives_the_same_fit():
    def rows(points):
        return np.array([residuals(b) for b in points])

    plain = nl.least_squares(residuals, [1, 1, 1], loss="huber", loss_scale=0.1)
    for given in (None, jacobian):
        fit = nl.least_squares(
            rows, [1, 1, 1], given, loss="huber", loss_scale=0.1, vectorized=True
        )
        assert fit.x == pytest.approx(plain.x, rel=1e-5)


def test_an_interrupted_run_carries_the_users_residuals():
    def interrupt(step):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        nl.least_squares(residuals, [1, 1, 1], loss="cauchy", loss_scale=0.1, callback=interrupt)
    result = caught.value.result
    assert result.residuals == pytest.approx(residuals(result.x))


def test_a_users_class_keeps_its_own_option_named_loss():
    seen = []

    @attrs.define(slots=False)
    class Own(nl.GaussNewtonMethod):
        loss: str = attrs.field(default="", kw_only=True)

        def before_each_run(self):
            seen.append(self.loss)

    fit = nl.least_squares(residuals, [3, 1, 1], method=Own, loss="mine")
    assert seen == ["mine"] and fit.fun == pytest.approx(fit.residuals @ fit.residuals)


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"loss": "hubber"}, ValueError, "Did you mean 'huber'"),
        ({"loss": abs}, TypeError, "loss must be one of"),
        ({"loss": "huber", "loss_scale": 0}, ValueError, "loss_scale must be positive"),
        ({"loss": "huber", "jacobian": lambda b: jacobian(b).T}, ValueError, "transposed"),
    ],
)
def test_bad_input_is_explained(options, error, words):
    with pytest.raises(error, match=words):
        nl.least_squares(residuals, [1, 1, 1], **options)


@pytest.mark.parametrize("loss", ["huber", "soft-l1", "cauchy"])
def test_residuals_of_weight_zero_leave_the_robust_errors_unchanged(loss):
    t = np.linspace(0, 1, 40)
    y = 1 + 2 * t + np.random.default_rng(0).standard_t(3, 40)
    plain = nl.least_squares(lambda p: p[0] + p[1] * t - y, [0, 0], loss=loss)
    padded = nl.least_squares(lambda p: np.r_[p[0] + p[1] * t - y, np.zeros(30)], [0, 0], loss=loss)
    assert padded.standard_errors == pytest.approx(plain.standard_errors, rel=1e-4)
