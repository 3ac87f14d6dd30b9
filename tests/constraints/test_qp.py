"""The quadratic programme, against its optimality conditions and against linear programming."""

import numpy as np
import pytest
from scipy import optimize

from newton_lab.constraints.qp import solve_qp


def random_programme(seed):
    """Return B, g, A and the limits. Some rows are equalities, and some are given twice."""
    rng = np.random.default_rng(seed)
    size, count = rng.integers(1, 9), rng.integers(1, 14)
    root = rng.normal(size=(size, size)) * 10 ** rng.uniform(-2, 2, size)
    rows = rng.normal(size=(count, size))
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    centres = rows @ rng.normal(size=size) + (seed % 2) * rng.normal(size=count)
    widths = rng.choice([0, 0.3, 1, np.inf], (2, count)) * [[-1], [1]]
    chosen = np.r_[np.arange(count), rng.integers(count, size=2)]
    bounds = rng.choice([1, 3, np.inf], (2, size)) * [[-1], [1]]
    limits = np.hstack([(centres + widths)[:, chosen], bounds])
    hessian = root @ root.T + 1e-3 * np.eye(size)
    return hessian, 5 * rng.normal(size=size), np.vstack([rows[chosen], np.eye(size)]), limits


@pytest.mark.parametrize("has_guess", [False, True])
def test_a_solution_meets_the_kkt_conditions_and_none_means_inconsistent(has_guess):
    outcomes = set()
    for seed in range(150):
        hessian, gradient, rows, (low, high) = random_programme(seed)
        factor = np.linalg.inv(np.linalg.cholesky(hessian)).T
        guess = np.random.default_rng(seed).choice([-1, 0, 0, 1], len(rows)) if has_guess else None
        found = solve_qp(factor, gradient, rows[: -gradient.size], np.array([low, high]), guess)
        limits = optimize.LinearConstraint(rows, low, high)
        is_consistent = optimize.milp(0 * gradient, constraints=limits, bounds=(-np.inf, np.inf))
        assert (found is not None) == is_consistent.success, seed
        outcomes.add(found is None)
        if found is not None:
            values, slope = rows @ found.step, gradient + hessian @ found.step
            tolerance = 1e-7 * (1 + np.abs(slope).max())
            assert slope == pytest.approx(found.multipliers @ rows, abs=tolerance)
            assert (low - 1e-8 <= values).all() and (values <= high + 1e-8).all()
            assert (values - low)[found.multipliers > tolerance] == pytest.approx(0, abs=1e-8)
            assert (values - high)[found.multipliers < -tolerance] == pytest.approx(0, abs=1e-8)
    assert outcomes == {False, True}
