from pathlib import Path

import numpy as np

import newton_lab as nl
from newton_lab.core.validation import as_point
from newton_lab.evaluation.calls import UNLIMITED, Calls, Functions
from newton_lab.evaluation.evaluator import Evaluator

ROOT = Path(__file__).parent.parent
ROSENBROCK = nl.problems.get("rosenbrock")
ELLIPSE = nl.problems.get("ellipse")
START = (-1.2, 1.0)
METHOD_NAMES = [name for name in nl.METHODS if name != "broyden"]


def exactly(problem, method, start=None, **options):
    """A run with exact derivatives."""
    start = problem.start if start is None else start
    derivatives = {"gradient": problem.gradient, "hessian": problem.hessian}
    return nl.minimize(problem, start, method=method, **derivatives, **options)


def evaluator_of(function, start, budget=UNLIMITED, **supplied):
    return Evaluator(Calls(Functions(function, **supplied), budget), as_point(start))


def assert_close(actual, expected, tolerance=1e-7):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance)


def assert_solved(result, answer, tolerance=1e-5):
    assert result.success, result.message
    assert_close(result.x, answer, tolerance)


class Recorded:
    """A function that keeps the points that it was called at."""

    def __init__(self, function):
        self.function, self.points = function, []

    def __call__(self, x):
        self.points.append(np.copy(x))
        return self.function(x)

    @property
    def calls(self):
        return len(self.points)
