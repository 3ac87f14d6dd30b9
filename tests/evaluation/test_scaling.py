import numpy as np
import pytest

from newton_lab.evaluation.scaling import MAX_PROBED_VARIABLES, typical_magnitudes
from tests.helpers import Recorded


def test_a_small_start_is_a_size_only_if_f_feels_it():
    start, weights = np.array([-1e-6, 1e-6, 0, 0.5, 300]), np.array([1e5, 1, 1, 1, 0])
    assert typical_magnitudes(start, 1.0, weights.dot).tolist() == [1e-6, 1, 1, 1, 1]


def test_where_f_is_zero_no_change_can_be_called_large():
    assert typical_magnitudes(np.array([1e-6]), 0.0, np.sum).tolist() == [1]


@pytest.mark.parametrize("start", [[0, 1, -5], [1e-6] * (MAX_PROBED_VARIABLES + 1)])
def test_f_is_not_asked_about_no_small_starts_or_too_many(start):
    f = Recorded(np.sum)
    assert set(typical_magnitudes(np.array(start, dtype=float), 1.0, f)) == {1} and f.calls == 0
