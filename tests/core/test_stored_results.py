"""Results that users pickled with a released version must open whole."""

import pickle
from pathlib import Path

import attrs
import pytest

import newton_lab as nl
from tests.helpers import ELLIPSE, assert_close

# Written by version 1.0.0: two exact steps of steepest descent on x² + 2y² from (1, 1).
FORMAT_1 = Path(__file__).with_name("result_format_1.pickle").read_bytes()


def todays():
    options = {"gradient": ELLIPSE.gradient, "max_iterations": 2}
    return pickle.dumps(nl.minimize(ELLIPSE, [1, 1], method="steepest-descent", **options))


@pytest.mark.parametrize("stored", [lambda: FORMAT_1, todays], ids=["format 1", "today"])
def test_a_stored_result_opens_whole(stored):
    result = pickle.loads(pickle.dumps(pickle.loads(stored())))
    assert result.status is nl.Status.MAX_ITERATIONS and result.point_kind is nl.PointKind.UNKNOWN
    assert (result.success, result.iterations) == (False, 2) and "2 iterations" in str(result)
    assert_close(result.x, [2 / 27, 2 / 27])
    assert_close(result.steps.alphas, [5 / 18, 5 / 12])
    assert_close(result.steps.points, [[1, 1], [4 / 9, -1 / 9], [2 / 27, 2 / 27]])
    assert_close(result.steps.values, [3, 2 / 9, 4 / 243])
    assert "0.2777778" in str(result.steps) and "0.2777778" in str(nl.lab.steps_table(result.steps))
    for record in (result, *result.steps):  # a field added since must have a value too
        assert attrs.evolve(record).fun == record.fun


def test_format_1_has_no_counts_of_evaluations():
    assert pickle.loads(FORMAT_1).steps.evaluations.shape == (0, 3)
