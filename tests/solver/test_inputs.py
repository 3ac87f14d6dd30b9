import math
from fractions import Fraction

import numpy as np
import pytest

import newton_lab as nl
from tests.helpers import ROSENBROCK, START, Recorded, assert_solved

both_ways = pytest.mark.parametrize("method", [None, "descend"])


def bowl(x):
    return np.sum((x - 2) ** 2)


@both_ways
@pytest.mark.parametrize(
    "start", [[1], (1, 5), np.array([1, 5]), np.ones(2, "float32"), 3, 2.5, range(2), [Fraction(1)]]
)
def test_starts_of_any_real_kind(start, method):
    result = nl.minimize(bowl, start, method=method)
    assert_solved(result, 2)
    assert result.x.dtype == np.float64 and result.x.shape == (np.size(start),)


@both_ways
@pytest.mark.parametrize(
    ("changes", "error", "words"),
    [
        ({"x0": []}, ValueError, "x0 is empty"),
        ({"x0": [1, math.nan]}, ValueError, "finite, but coordinate 1"),
        ({"x0": [1j]}, TypeError, "complex"),
        ({"x0": [[1, 2]]}, ValueError, "one-dimensional"),
        ({"x0": "12"}, TypeError, "real numbers"),
        ({"x0": [1, None]}, TypeError, "real numbers"),
        ({"eps": 0}, ValueError, "eps must be positive"),
        ({"eps": math.nan}, ValueError, "eps must be finite"),
        ({"eps": "1e-3"}, TypeError, "eps must be a real number"),
        ({"function": 3}, TypeError, "function must be callable"),
        ({"function": lambda x: x}, ValueError, "vector of shape"),
        ({"function": lambda x: None}, TypeError, "returned None"),
        ({"function": lambda x: 1j}, TypeError, "complex"),
        ({"function": lambda x: (1.0, x)}, TypeError, "gradient=True"),
        ({"gradient": True}, TypeError, r"must return \(value, gradient\)"),
        ({"gradient": lambda x: [1, 2, 3]}, ValueError, r"gradient must have shape \(2,\)"),
        ({"gradient": "central"}, TypeError, "gradient must be callable"),
        ({"hessian": lambda x: x}, ValueError, r"hessian must have shape \(2, 2\)"),
        ({"max_evaluations": 0}, ValueError, "max_evaluations"),
        ({"max_iterations": 1.5}, TypeError, "max_iterations"),
        ({"max_seconds": -1}, ValueError, "max_seconds"),
        ({"stop": 1e-3}, TypeError, "StopRule"),
        ({"callback": 1}, TypeError, "callback"),
        ({"executor": 4}, TypeError, "executor"),
        ({"differences": "centre"}, ValueError, "Did you mean 'central'"),
        ({"max_iteration": 3}, TypeError, "Did you mean 'max_iterations'"),
        ({"method": "nelder"}, ValueError, "Did you mean 'nelder-mead'"),
        ({"method": nl.AbstractQuasiNewtonMethod}, TypeError, "lacks generate_g"),
        ({"method": dict}, TypeError, "subclass of IterativeMethod"),
        ({"method": "bfgs", "line_search": "golden"}, ValueError, "'golden-section'"),
        ({"method": "bfgs", "first_matrix": np.eye(3)}, ValueError, "first_matrix"),
        ({"method": "nelder-mead", "simplex": [[0, 0], [1, 1], [2, 2]]}, ValueError, "flat"),
        ({"method": "rosenbrock", "rotation": "palmar"}, ValueError, "'palmer'"),
        ({"method": "step-splitting", "shrink": 2}, ValueError, "shrink"),
    ],
)
def test_bad_input_names_its_cause(changes, error, words, method):
    with pytest.raises(error, match=words):
        nl.minimize(**{"function": bowl, "x0": [0, 1], "method": method, **changes})


@pytest.mark.parametrize("method", ["bfgs", "descend", "nelder-mead", "conjugate-directions"])
def test_a_dense_method_refuses_a_huge_problem_at_once(method):
    f = Recorded(bowl)
    with pytest.raises(ValueError, match=r"80\.0 GB.*lbfgs"):
        nl.minimize(f, np.zeros(100_000), method=method)
    assert f.calls == 0


@pytest.mark.parametrize("method", [None, "bfgs", "trust-region", "lbfgs"])
def test_functions_that_overwrite_and_reuse_arrays_do_no_harm(method):
    def careless(function, buffer):
        def call(x):
            buffer[...] = function(x)
            x[:] = np.nan
            return buffer

        return call

    start = np.array(START)
    result = nl.minimize(
        careless(ROSENBROCK, np.empty(())),
        start,
        method=method,
        gradient=careless(ROSENBROCK.gradient, np.empty(2)),
        hessian=careless(ROSENBROCK.hessian, np.empty((2, 2))),
    )
    assert_solved(result, [1, 1])
    assert tuple(start) == START and start.flags.writeable and result.x.flags.writeable
