"""`nl.fit` on NIST's reference data, from the folder that NIST_STRD names; skipped without it."""

import os
import re
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, stats

import newton_lab as nl
from benchmarks.nist import MODELS, read_fits

FOLDER = os.environ.get("NIST_STRD")
pytestmark = pytest.mark.skipif(not FOLDER, reason="set NIST_STRD to the folder of .dat files")


def fitted(name):
    case = read_fits(Path(FOLDER), name)[1]

    def model(x, **parameters):
        return MODELS[name](np.array(list(parameters.values())), *x)

    start = {f"b{index}": value for index, value in enumerate(case.start, 1)}
    return case, nl.fit(model, tuple(case.predictors), case.response, start)


@pytest.mark.parametrize("name", MODELS)
def test_values_and_errors_are_the_certified_ones(name):
    text = Path(FOLDER, f"{name}.dat").read_text()
    *_, values, errors = np.loadtxt(re.findall(r"(?m)^ *b\d+ *=(.*)$", text)).T
    _, fit = fitted(name)
    assert fit.success and fit.x == pytest.approx(values, rel=1e-5, abs=0)
    # The residuals of Lanczos1 are 1e-13, so rounding leaves them only three digits.
    digits = 2 if name == "Lanczos1" else 3
    assert fit.standard_errors == pytest.approx(errors, rel=10**-digits, abs=0)


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in MODELS if name != "Lanczos1"])
def test_scipy_finds_the_threshold_of_the_f_test_at_each_end_of_an_interval(name):
    case, fit = fitted(name)
    threshold = stats.f.ppf(0.6826894921, 1, fit.degrees_of_freedom)
    tight = dict.fromkeys(("xtol", "ftol", "gtol"), 1e-15)
    for end in fit.interval("b1"):
        start = fit.x + fit.covariance[0] / fit.covariance[0, 0] * (end - fit.x[0])
        peer = optimize.least_squares(
            lambda rest, end=end: case.residuals(np.r_[end, rest]), start[1:], method="lm", **tight
        )
        rise = (2 * peer.cost - fit.fun) / fit.reduced_chi_square
        assert rise == pytest.approx(threshold, rel=1e-3)
