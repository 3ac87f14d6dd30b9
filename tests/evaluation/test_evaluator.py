import math

import numpy as np
import pytest

import newton_lab as nl
from newton_lab.core.status import CutShort
from newton_lab.evaluation.calls import Budget
from tests.helpers import Recorded, assert_solved, evaluator_of


def test_it_counts_remembers_and_keeps_the_best_point():
    evaluator = evaluator_of(lambda x: x @ x, [3, 4], gradient=lambda x: 2 * x)
    assert evaluator.value(np.array([3.0, 4])) == evaluator.start_fun == 25
    assert evaluator.values(np.array([[1.0, 0], [3, 4], [1, 0], [0, 2]])).tolist() == [1, 25, 1, 4]
    assert evaluator.gradient(np.array([1.0, 0])).tolist() == [2, 0]
    assert evaluator.counts == (3, 1, 0)
    assert (evaluator.best_x.tolist(), evaluator.best_fun) == ([1, 0], 1)


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_budget_ends_a_batch_and_keeps_what_was_paid_for(vectorized):
    evaluator = evaluator_of(lambda x: x.sum(axis=-1), [9], Budget(2), vectorized=vectorized)
    with pytest.raises(CutShort, match="2 evaluations"):
        evaluator.values(np.array([[3.0], [2], [1]]))
    assert evaluator.counts[0] == 2 and evaluator.best_fun == 2


@pytest.mark.parametrize("size", [60, 70, 300])
def test_no_point_is_evaluated_twice_at_any_size(size):
    weights = np.linspace(1, 2, size)
    f = Recorded(lambda x: weights @ np.cosh(x - 1))
    assert_solved(nl.minimize(f, np.zeros(size), method="bfgs"), 1)
    assert f.calls - len({x.tobytes() for x in f.points}) <= 1


@pytest.mark.parametrize("size", [65, 100_000])
def test_neighbours_by_one_bit_are_told_apart_and_remembered(size):
    evaluator = evaluator_of(lambda x: x[1] - x[2], np.zeros(size))
    points = np.ones((3, size))
    points[1, 1] = points[2, 2] = 1 + 2.0**-52
    for _ in range(2):
        assert [evaluator.value(x) for x in points] == [0, 2.0**-52, -(2.0**-52)]
    assert evaluator.counts[0] == 3


LOGARITHMS = {"masked": np.ma.log, "complex": np.emath.log}


@pytest.mark.parametrize("log", LOGARITHMS.values(), ids=LOGARITHMS)
@pytest.mark.parametrize("method", [None, "bfgs", "nelder-mead"])
@pytest.mark.parametrize("form", ["scalar", "array", "pair", "vectorized"])
def test_masked_and_complex_values_mean_undefined(log, method, form):
    f, options = {
        "scalar": (lambda x: x[0] - log(x[0]), {}),
        "array": (lambda x: x - log(x), {}),
        "pair": (lambda x: (x - log(x), 1 - np.exp(-log(x))), {"gradient": True}),
        "vectorized": (lambda x: x - log(x), {"vectorized": True}),
    }[form]
    evaluator = evaluator_of(f, [5], **options)
    assert evaluator.values(np.array([[-3.0], [1]])).tolist() == [math.inf, 1]
    assert_solved(nl.minimize(f, [5], method=method, **options), 1)


def test_a_masked_start_is_refused():
    with pytest.raises(ValueError, match="coordinate 1 is nan"):
        nl.minimize(sum, np.ma.array([1.0, 2], mask=[False, True]))


@pytest.mark.parametrize(
    ("f", "typical"),
    [(lambda x: 1 + (x[0] * 1e9) ** 2, 1e-9), (lambda x: 1 + (x[0] - 1) ** 2, 1.0)],
)
def test_a_small_start_is_a_size_only_if_f_feels_it(f, typical):
    evaluator = evaluator_of(f, [1e-9, 0, -50])
    assert evaluator.x_scale(np.zeros(3)).tolist() == [typical, 1, 1]
    assert evaluator.x_scale(np.array([-3.0, 0.5, 70])).tolist() == [3, 1, 70]
