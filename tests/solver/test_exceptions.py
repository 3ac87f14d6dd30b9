"""An exception from the user's function never loses the fit."""

import numpy as np
import pytest

import newton_lab as nl
from tests.helpers import ROSENBROCK, START, assert_solved

some_methods = pytest.mark.parametrize("method", [None, "bfgs", "nelder-mead"])


def failing_after(calls, error, function=ROSENBROCK):
    """The function until it raises, and the list of what it returned."""
    answers = []

    def failing(x):
        if len(answers) == calls:
            raise error
        answers.append(function(x))
        return answers[-1]

    return failing, answers


@some_methods
def test_a_linalg_error_means_undefined_here_and_the_first_is_quoted(method):
    refused = []

    def function(x):
        if x[0] <= 0:
            refused.append(x[0])
            raise np.linalg.LinAlgError(f"refusal {len(refused)}!")
        return 100 * x[0] - np.log(x[0])

    result = nl.minimize(function, [5], method=method)
    assert refused
    assert_solved(result, [0.01])
    assert "LinAlgError" in result.message
    assert "refusal 1!" in result.message
    assert "refusal 2!" not in result.message


@some_methods
def test_a_linalg_error_at_the_start_reaches_the_caller(method):
    with pytest.raises(np.linalg.LinAlgError):
        nl.minimize(lambda x: np.linalg.cholesky(np.diag(x)).sum(), [-1, 1], method=method)


@some_methods
@pytest.mark.parametrize("kind", [KeyError, RuntimeError, ValueError])
def test_another_exception_arrives_unchanged_with_the_best_point(kind, method):
    error = kind("from the model")
    function, values = failing_after(30, error)
    with pytest.raises(kind) as caught:
        nl.minimize(function, START, method=method)
    assert caught.value is error
    assert error.args == ("from the model",)
    assert not error.result.success
    assert error.result.fun == ROSENBROCK(error.result.x) < ROSENBROCK(START)
    assert error.result.fun == pytest.approx(min(values), rel=1e-3)


def test_an_exception_from_the_gradient_carries_the_best_point_too():
    gradient, _ = failing_after(5, KeyError(), ROSENBROCK.gradient)
    with pytest.raises(KeyError) as caught:
        nl.minimize(ROSENBROCK, START, gradient=gradient)
    assert caught.value.result.fun < ROSENBROCK(START)


def test_an_exception_keeps_a_result_of_its_own():
    error = RuntimeError()
    error.result = "its own"
    with pytest.raises(RuntimeError):
        nl.minimize(failing_after(30, error)[0], START)
    assert error.result == "its own"
