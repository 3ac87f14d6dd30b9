import pickle

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from newton_lab import problems
from newton_lab.lab import Formula
from tests.helpers import assert_close

ALL = [
    *problems.PROBLEMS.values(),
    problems.extended_rosenbrock(4),
    problems.extended_rosenbrock(5),
    problems.random_quadratic(4, 30),
]
every_problem = pytest.mark.parametrize("problem", ALL, ids=lambda problem: problem.name)


@every_problem
def test_derivatives_agree_with_differences(problem):
    for x in np.random.default_rng(1).normal(size=(5, problem.size)):
        pairs = (problem.function, problem.gradient), (problem.gradient, problem.hessian)
        for function, derivative in pairs:
            exact = np.squeeze(derivative(x))
            assert_close(approx_fprime(x, function, 1e-7), exact, 1e-4 * np.abs(exact).max())


@every_problem
def test_the_known_minima_are_minima(problem):
    for x in problem.minima:
        assert_close(problem.gradient(x), 0, 1e-9)
        assert np.linalg.eigvalsh(problem.hessian(x))[0] > -1e-12


@every_problem
def test_a_problem_pickles(problem):
    assert pickle.loads(pickle.dumps(problem))(problem.start) == problem(problem.start)


@pytest.mark.parametrize("name", problems.PROBLEMS)
def test_the_shown_formula_is_the_function(name):
    problem = problems.get(name)
    for x in np.random.default_rng(0).normal(size=(5, problem.size)):
        assert Formula(problem.formula)(x) == pytest.approx(problem(x), rel=1e-12)


def test_published_values():
    bumps = problems.get("two-bumps")
    assert bumps(bumps.minima[0]) == pytest.approx(97.1531029, abs=5e-8)
    assert problems.extended_rosenbrock(6)(problems.extended_rosenbrock(6).start) == pytest.approx(
        72.6
    )


def test_a_random_quadratic_has_its_condition_number():
    bowl = problems.random_quadratic(7, 1e4, seed=3)
    assert np.linalg.cond(bowl.hessian(bowl.start)) == pytest.approx(1e4)


def test_an_unknown_problem_gets_the_nearest():
    with pytest.raises(ValueError, match="Did you mean 'himmelblau'"):
        problems.get("himelblau")
