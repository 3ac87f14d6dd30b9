"""From the built-in problems' own starts, a method fails only where the textbook's does."""

import numpy as np
import pytest

import newton_lab as nl
from tests.helpers import METHOD_NAMES, exactly

# The runs that break down. Each is repeated below by the bare formula.
NEWTON_FAILS = {"sine": "maximum", "two-bumps": "diverged", "log-bowl": "diverged"}
BREAKDOWNS = {("classic-newton", name): status for name, status in NEWTON_FAILS.items()} | {
    (method, "cubic"): "unbounded" for method in ("constant-step", "step-splitting")
}
# These converge linearly at best, so a narrow valley or a singular minimum outlasts the budget.
LINEAR = {"constant-step", "step-splitting", "steepest-descent", "gradient-projection"}
LINEAR |= {"heavy-ball", "nesterov", "coordinate-descent", "random-search"}


@pytest.mark.parametrize("method", METHOD_NAMES)
@pytest.mark.slow
def test_a_run_succeeds_unless_the_textbook_method_fails(method):
    for problem in nl.problems.PROBLEMS.values():
        result = exactly(problem, method, max_iterations=300 if method in LINEAR else None)
        if method in LINEAR and result.status == "max-iterations":
            assert result.fun < result.steps.values[:150].min(), problem.name
        else:
            assert result.status == BREAKDOWNS.get((method, problem.name), "converged"), (
                problem.name
            )


@pytest.mark.parametrize("name", NEWTON_FAILS)
def test_newtons_bare_iteration_finds_no_minimum_there(name):
    problem = nl.problems.get(name)
    x = np.array(problem.start, dtype=float)
    for _ in range(30):
        x = x - np.linalg.solve(problem.hessian(x), problem.gradient(x))
    assert problem(x) > problem(np.array(problem.start, dtype=float))


def test_a_unit_gradient_step_lands_beyond_the_hill_of_the_cubic():
    cubic = nl.problems.get("cubic")
    start = np.array(cubic.start, dtype=float)
    assert cubic(start - cubic.gradient(start)) < cubic(np.array(cubic.minima[0]))
