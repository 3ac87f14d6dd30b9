"""Inside statsmodels and scikit-learn, against their own optimisers."""

import numpy as np
import pytest
from scipy import signal, special
from sklearn.gaussian_process import GaussianProcessRegressor, kernels
from statsmodels.discrete.discrete_model import Logit, Poisson
from statsmodels.tsa.statespace.sarimax import SARIMAX

import newton_lab as nl


def model_of(kind):
    rng = np.random.default_rng(0)
    design = np.column_stack([np.ones(150), rng.normal(size=(150, 2))])
    score = design @ [0.3, -0.6, 0.4]
    if kind is SARIMAX:
        return SARIMAX(signal.lfilter([1, 0.4], [1, -0.6], rng.normal(size=60)), order=(1, 0, 1))
    counts = (
        rng.poisson(np.exp(score)) if kind is Poisson else rng.binomial(1, special.expit(score))
    )
    return kind(counts, design)


def fitted(model, method):
    return model.fit(method="minimize", min_method=method, disp=False)


@pytest.mark.filterwarnings("ignore:hess raised")
@pytest.mark.parametrize("name", [None, "bfgs"])
@pytest.mark.parametrize("kind", [Logit, Poisson, SARIMAX])
def test_statsmodels_reaches_its_own_likelihood(kind, name):
    ours, theirs = fitted(model_of(kind), nl.scipy_method(name)), model_of(kind).fit(disp=False)
    assert ours.mle_retvals["converged"] and ours.llf >= theirs.llf - 1e-7
    np.testing.assert_allclose(ours.params, theirs.params, atol=1e-3)


@pytest.mark.filterwarnings("error::scipy.optimize.OptimizeWarning")
def test_sarimaxs_hessian_can_be_switched_off():
    assert fitted(model_of(SARIMAX), nl.scipy_method("bfgs", hessian=None)).mle_retvals["converged"]


def test_bounds_reach_statsmodels_through_the_method():
    model = model_of(Poisson)
    held = fitted(model, nl.scipy_method(bounds=[(None, None), (0, None), (None, None)]))
    without = Poisson(model.endog, model.exog[:, [0, 2]]).fit(disp=False)
    assert held.params[1] == 0 and held.llf == pytest.approx(without.llf, abs=1e-7)


@pytest.mark.filterwarnings("ignore:The optimal value found")
@pytest.mark.parametrize("least_noise", [1e-5, 0.1], ids=["free", "on a bound"])
def test_a_gaussian_process_reaches_its_own_likelihood(least_noise):
    def optimizer(objective, start, bounds):
        results.append(nl.minimize(objective, start, gradient=True, bounds=bounds))
        return results[-1].x, results[-1].fun

    rng, results = np.random.default_rng(0), []
    times = rng.uniform(0, 5, (30, 1))
    heights = np.sin(times[:, 0]) + 0.1 * rng.normal(size=30)
    kernel = 1.0 * kernels.RBF() + kernels.WhiteKernel(1.0, (least_noise, 10))
    ours, theirs = (
        GaussianProcessRegressor(kernel, **how).fit(times, heights).log_marginal_likelihood_value_
        for how in ({"optimizer": optimizer}, {})
    )
    assert results[0].success and ours >= theirs - 1e-6
