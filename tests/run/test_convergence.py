import itertools

import pytest

import newton_lab as nl
from tests.helpers import exactly


def steps_with(errors):
    class Given(nl.IterativeMethod):
        def iterate(self):
            return (nl.Step(1.0, [b], [b - a], b * b) for a, b in itertools.pairwise(errors))

    return Given(lambda x: x @ x, 1e-300, errors[0]).run().steps


@pytest.mark.parametrize("minimum", [None, [0]])
@pytest.mark.parametrize(
    ("errors", "kind"),
    [
        ([0.5**k for k in range(30)], "linear"),
        ([0.01**k for k in range(7)], "linear"),
        ([0.5 ** (2**k) for k in range(7)], "quadratic"),
        ([0.5 ** (1.618**k) for k in range(9)], "superlinear"),
        ([1 / k for k in range(1, 300)], "sublinear"),
        ([1, 0.5], "unknown"),
        ([2.0**k for k in range(9)], "unknown"),
    ],
)
def test_the_order_of_known_sequences(errors, kind, minimum):
    assert nl.convergence_order(steps_with(errors), minimum=minimum).kind == kind


@pytest.mark.parametrize(
    ("problem", "method", "order"),
    [
        ("himmelblau", "descend", "quadratic"),
        ("rosenbrock", "trust-region", "quadratic"),
        ("rosenbrock", "descend", "quadratic"),
        ("rosenbrock", "bfgs", "superlinear"),
        ("rosenbrock", "lbfgs", "superlinear"),
        ("quartic-bowl", "classic-newton", "linear (0.667)"),
    ],
)
def test_the_order_of_real_runs(problem, method, order):
    assert str(nl.convergence_order(exactly(nl.problems.get(problem), method).steps)) == order
