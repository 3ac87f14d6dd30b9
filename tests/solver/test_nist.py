"""Fits of NIST's reference data, from the folder that NIST_STRD names; skipped without it."""

import os
from pathlib import Path

import numpy as np
import pytest

import newton_lab as nl
from benchmarks.nist import read_fits

FOLDER = os.environ.get("NIST_STRD")
pytestmark = pytest.mark.skipif(not FOLDER, reason="set NIST_STRD to the folder of .dat files")


@pytest.mark.parametrize("method", [None, "bfgs"])
@pytest.mark.parametrize("name", ["Chwirut2", "DanWood"])
def test_four_digits_from_both_starts(name, method):
    for fit in read_fits(Path(FOLDER), name):
        result = nl.minimize(fit.function, fit.start, method=method)
        assert result.success
        np.testing.assert_allclose(result.x, fit.certified, rtol=1e-4)
