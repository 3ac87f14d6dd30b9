"""A line search can read the run's earlier values and keep state of its own."""

import numpy as np
import pytest

import newton_lab as nl
from tests.helpers import ROSENBROCK, assert_solved, exactly


@pytest.mark.parametrize("memory", [1, 3, 10])
def test_f_stays_below_the_highest_of_its_last_values(memory):
    search = nl.NonmonotoneBacktracking(memory=memory)
    result = exactly(ROSENBROCK, "barzilai-borwein", line_search=search)
    assert_solved(result, [1, 1])
    values = result.steps.values[:30]
    assert all(values[k] < values[max(0, k - memory) : k].max() for k in range(1, values.size))
    assert (np.diff(values) > 0).any() == (memory > 1)


class ZhangHager(nl.LineSearch):
    """Armijo's condition against a weighted mean of all earlier values of f."""

    def __init__(self):
        self.first_weights = []

    def find_step(self, line):
        if not line.steps:
            self.first_weights.append(line.state.get("weight"))
        old = 0.85 * line.state.get("weight", 0.0)
        mean = (old * line.state.get("mean", 0.0) + line.value(0)) / (old + 1)
        line.state.update(weight=old + 1, mean=mean)
        alpha = line.guess
        while line.value(alpha) > mean + 1e-4 * alpha * line.slope(0):
            alpha /= 2
        return alpha


def test_the_state_of_a_search_lasts_for_one_run():
    search = ZhangHager()
    method = nl.BarzilaiBorweinMethod(ROSENBROCK, 1e-6, [-1.2, 1], line_search=search)
    first, second = method.run(), method.run()
    assert_solved(first, [1, 1])
    assert (np.diff(first.steps.values) > 0).any()
    assert list(first.steps) == list(second.steps) and search.first_weights == [None, None]
