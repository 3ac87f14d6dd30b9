"""The benchmarks judge by known answers, and give every solver the same problem."""

import numpy as np
import pytest
import scipy.optimize
import scipy.stats

from benchmarks import libraries, speed
from benchmarks.scipy_calls import study_last_call


@pytest.mark.parametrize("build", dict.fromkeys(build for build, _ in speed.CASES))
def test_a_timed_problem_has_its_stated_solution_and_gradient(build):
    problem = build(36)
    bounds = problem.bounds or scipy.optimize.Bounds()
    downhill = problem.solution - 1e-3 * problem.pair(problem.solution)[1]
    assert np.allclose(np.clip(downhill, bounds.lb, bounds.ub), problem.solution, 0, 1e-12)
    differences = scipy.optimize.approx_fprime(problem.start, lambda x: problem.pair(x)[0])
    assert np.allclose(differences, problem.pair(problem.start)[1], 1e-4, 1e-2)


def test_a_caught_call_gives_the_librarys_own_answer_again():
    sample, fmin = np.random.default_rng(0).standard_t(4, 100), scipy.optimize.fmin

    def fit():
        scipy.optimize.fmin(lambda x: x @ x, [1.0], disp=False)
        return scipy.stats.t.fit(sample)

    x, success = study_last_call(fit, lambda call: call.repeat(call.routines, call.start))
    assert success and np.array_equal(x, fit())
    assert scipy.optimize.fmin is fmin


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, (True, False, False)),
        ({"gtol": 100}, (False, True, False)),
        ({"maxiter": 2}, (False, False, False)),
    ],
)
def test_a_librarys_flag_is_judged_by_further_descent(options, expected, monkeypatch):
    monkeypatch.setattr(libraries, "TIMING_SECONDS", 0)

    def fit():
        f, gradient = scipy.optimize.rosen, scipy.optimize.rosen_der
        scipy.optimize.minimize(f, [-1.2, 1], jac=gradient, method="BFGS", options=options)

    scores = study_last_call(fit, libraries.study)
    own = scores[libraries.LIBRARY]
    assert (own.solved, own.false_success, own.false_failure) == expected
    assert scores["the same call, tight"].at_best
