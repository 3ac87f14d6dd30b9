import numpy as np
import pytest

from newton_lab.core.validation import as_point
from newton_lab.evaluation import stencils
from newton_lab.evaluation.differences import as_differences, hessian_at
from tests.boxes import evaluator_within, quadratic
from tests.helpers import Recorded, assert_close, evaluator_of

X = as_point([1, 2, 3])
BOWL = quadratic(np.diag([2, 4, 6]))


def digits(x):
    return x @ [100, 10, 1]


@pytest.mark.parametrize("numbers", [1, 7, 1000])
def test_values_along_axes_do_not_depend_on_the_batches(numbers, monkeypatch):
    monkeypatch.setattr(stencils, "PLAIN_BATCH_NUMBERS", numbers)
    axes, steps = np.array([0, 1, 2, 0]), np.array([1.0, 2, 3, -1])
    values = stencils.along_axes(evaluator_of(digits, X), X, axes, steps)
    assert values.tolist() == [223, 143, 126, 23]


@pytest.mark.parametrize("numbers", [1, 7, 1000])
@pytest.mark.parametrize("rule", ["forward", "central"])
def test_a_hessian_does_not_depend_on_the_batches(numbers, rule, monkeypatch):
    monkeypatch.setattr(stencils, "PLAIN_BATCH_NUMBERS", numbers)
    matrix = np.array([[2.0, 1, 0], [1, 4, -3], [0, -3, 6]])
    evaluator = evaluator_of(lambda x: x @ matrix @ x / 2, X)
    assert_close(hessian_at(evaluator, X, as_differences(rule)), matrix, 1e-3)


def test_a_vectorized_f_gets_batches_of_bounded_size(monkeypatch):
    monkeypatch.setattr(stencils, "VECTORIZED_BATCH_NUMBERS", 6)
    f = Recorded(digits)
    values = stencils.along_axes(evaluator_of(f, X, vectorized=True), X, np.arange(3), np.ones(3))
    assert values.tolist() == [223, 133, 124] and [len(batch) for batch in f.points] == [2, 1]


def test_values_both_ways_gives_a_row_for_each_direction():
    values = stencils.values_both_ways(
        evaluator_of(digits, X), X, np.array([[1.0, 1, 0], [0, 0, 2]])
    )
    assert values.tolist() == [[233, 125], [13, 121]]


@pytest.mark.parametrize("gaps", [(9, 9), (0, 9), (9, 0), (0.01, 9), (0, 0.01), (0.02, 0.01)])
def test_axis_differences_are_exact_on_a_quadratic_wherever_the_bounds_are(gaps):
    evaluator = evaluator_within(BOWL, X, np.column_stack([X - gaps[0], X + gaps[1]]))
    with np.errstate(all="ignore"):
        found = stencils.axis_differences(evaluator, X, np.array([0, 2]), np.array([0.1, 0.5]))
    assert_close(found, [[0.2, 9], [0.02, 1.5]], 1e-8)


def test_a_fixed_variable_has_no_differences_and_costs_nothing():
    evaluator = evaluator_within(BOWL, X, np.column_stack([X, X]))
    with np.errstate(all="ignore"):
        assert not stencils.axis_differences(evaluator, X, np.arange(3), np.ones(3)).any()
    assert evaluator.counts[0] == 1


@pytest.mark.parametrize("side", [1, -1])
def test_beside_a_wall_the_first_difference_is_one_sided(side):
    evaluator = evaluator_of(lambda x: digits(x) if side * (x[0] - 1) <= 0 else np.nan, X)
    with np.errstate(all="ignore"):
        first, second = stencils.axis_differences(evaluator, X, np.array([0]), np.array([0.5]))
    assert first.tolist() == [50] and np.isinf(second).all()
