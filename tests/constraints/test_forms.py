"""The ways to state constraints, and the errors for bad ones."""

import math
import pickle

import attrs
import numpy as np
import pytest
import scipy.sparse
from scipy import optimize

import newton_lab as nl

TARGET = np.array([3.0, 4.0])


def distance(x):
    return (x - TARGET) @ (x - TARGET)


def square(x):
    return x @ x


DISC = nl.Constraint(square, high=1)
DISCS = [
    DISC,
    [DISC],
    nl.Constraint(square, 1, 1, jacobian=lambda x: 2 * x),
    nl.Constraint(lambda x: [x @ x, x[0]], [-math.inf, -5], [1, math.inf]),
    nl.Constraint(square, high=1, jacobian=lambda x: scipy.sparse.csr_array(2 * x[None])),
    optimize.NonlinearConstraint(square, -np.inf, 1),
    optimize.NonlinearConstraint(square, 0, 1, jac=lambda x: [2 * x]),
    {"type": "ineq", "fun": lambda x: 1 - x @ x},
    {"type": "eq", "fun": lambda x, r: r - x @ x, "jac": lambda x, _: -2 * x, "args": (1,)},
    (optimize.LinearConstraint([[1, 1]], -9, 9), DISC, {"type": "ineq", "fun": lambda x: x[0]}),
]


@pytest.mark.parametrize("constraints", DISCS)
def test_each_form_gives_the_nearest_point_of_the_disc(constraints):
    ours = nl.minimize(distance, [0.5, 0], constraints=constraints)
    theirs = optimize.minimize(
        distance, [0.5, 0], method=nl.scipy_method(), constraints=constraints
    )
    for result in (ours, theirs):
        assert result.success and result.x == pytest.approx(TARGET / 5, abs=1e-6)
    assert theirs.maxcv < 1e-7 and theirs.constraints == ours.constraints


@pytest.mark.parametrize("matrix", [[1, 1], [[1, 1]], scipy.sparse.csr_array([[1.0, 1.0]])])
def test_a_linear_constraint(matrix):
    result = nl.minimize(distance, [0, 0], constraints=optimize.LinearConstraint(matrix, ub=1))
    assert result.success and result.x == pytest.approx([0, 1], abs=1e-6)


def test_scipy_method_keeps_constraints_for_every_call_and_the_callers_win():
    method = nl.scipy_method(constraints=iter([DISC]))
    for _ in range(2):
        assert optimize.minimize(distance, [0, 0], method=method).fun == pytest.approx(16)
    wider = nl.Constraint(square, high=4)
    result = optimize.minimize(distance, [0, 0], method=method, constraints=wider)
    assert result.fun == pytest.approx(9)


def test_gtol_does_not_judge_a_constrained_minimum_by_the_gradient_of_f():
    with pytest.warns(optimize.OptimizeWarning, match="gtol"):
        result = optimize.minimize(
            distance, [0, 0], method=nl.scipy_method(), constraints=DISC, options={"gtol": 1e-5}
        )
    assert result.success


@pytest.mark.parametrize("method", [None, "bfgs"])
@pytest.mark.parametrize("nothing", [None, [], ()])
def test_no_constraints_change_nothing(method, nothing):
    plain = nl.minimize(optimize.rosen, [-1, 1], method=method)
    result = nl.minimize(optimize.rosen, [-1, 1], method=method, constraints=nothing)
    assert result.steps.points.tolist() == plain.steps.points.tolist() and not result.constraints


@pytest.mark.parametrize("method", ["bfgs", "nelder-mead", type("Mine", (nl.DefaultMethod,), {})])
def test_a_method_that_takes_none_refuses_them(method):
    with pytest.raises(ValueError, match="takes no constraints"):
        nl.minimize(distance, [0, 0], method=method, constraints=DISC)


def test_a_fit_refuses_them_and_points_to_minimize():
    with pytest.raises(ValueError, match="squared residuals to `minimize`"):
        nl.least_squares(lambda x: x - TARGET, [0, 0], constraints=DISC)


def test_a_subclass_keeps_its_own_option_of_that_name():
    @attrs.define
    class Mine(nl.DefaultMethod):
        constraints: str = attrs.field(default="", kw_only=True)

        def before_each_run(self):
            assert self.constraints == "mine"

    method = nl.scipy_method(Mine, constraints="mine")
    assert nl.minimize(distance, [0, 0], method=Mine, constraints="mine").fun < 1e-10
    assert optimize.minimize(distance, [0, 0], method=method).fun < 1e-10
    with pytest.raises(ValueError, match="takes no constraints"):
        optimize.minimize(distance, [0, 0], method=method, constraints=DISC)


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ((square,), ValueError, "needs `low`, `high` or both"),
        ((square, 2, 1), ValueError, "hold no value"),
        ((square, math.nan), ValueError, "hold no value"),
        ((square, math.inf), ValueError, "hold no value"),
        ((square, [0, 0], [1, 1, 1]), ValueError, "of one length"),
        ((3, 0), TypeError, "function of a constraint"),
        ((square, 0, 1, "2-point"), TypeError, "jacobian"),
        ((square, 0, 1, None, 7), TypeError, "must be text"),
    ],
)
def test_a_bad_statement_is_refused_at_once(arguments, error, words):
    with pytest.raises(error, match=words):
        nl.Constraint(*arguments)


@pytest.mark.parametrize(
    ("constraints", "error", "words"),
    [
        (square, TypeError, "must be a Constraint"),
        ("x + y <= 1", TypeError, "must be a Constraint"),
        (optimize.Bounds(0, 1), TypeError, "must be a Constraint"),
        ({"type": "le", "fun": square}, ValueError, "'eq' or 'ineq'"),
        ({"type": "eq", "func": square}, ValueError, "'func'"),
        (nl.Constraint(lambda x: x @ x <= 1, 0), TypeError, "True or False"),
        (nl.Constraint(lambda _: None, 0, name="mass"), TypeError, "mass must return numbers"),
        (nl.Constraint(square, [0, 0]), ValueError, "limits for 2 values, but returns 1"),
        (nl.Constraint(square, 1, 1, lambda _: np.eye(2)), ValueError, r"shape \(1, 2\)"),
        (nl.Constraint(lambda x: x[: 1 + (x[0] != 1)], 0), ValueError, "number of values"),
        (optimize.LinearConstraint([[1, 1, 1]], 0), ValueError, "each of 2 variables"),
        (nl.Constraint(lambda _: np.zeros(5001), 0), ValueError, "limit is 5,000"),
    ],
)
def test_a_bad_constraint_is_named(constraints, error, words):
    with pytest.raises(error, match=words):
        nl.minimize(distance, [1, 1], constraints=constraints)


def test_too_many_variables_are_refused():
    with pytest.raises(ValueError, match="limit is 2,000 variables"):
        nl.minimize(square, np.ones(2001), constraints=DISC)


def test_keep_feasible_is_not_ignored_in_silence():
    constraint = optimize.NonlinearConstraint(square, 0, 1, keep_feasible=True)
    with pytest.warns(UserWarning, match="keep_feasible"):
        nl.minimize(distance, [0, 0], constraints=constraint)


def test_a_constraint_may_write_into_its_argument_and_reuse_its_answer():
    answer = np.empty(1)

    def careless(x):
        x *= x
        answer[0] = x.sum()
        return answer

    result = nl.minimize(distance, [0, 0], constraints=nl.Constraint(careless, high=1))
    assert result.success and result.x == pytest.approx(TARGET / 5, abs=1e-6)


@pytest.mark.parametrize("cls", [nl.SqpMethod, nl.AugmentedLagrangianMethod])
def test_methods_and_results_pickle_and_runs_repeat(cls):
    constraints = [DISC, optimize.LinearConstraint([1, 0], 0), {"type": "ineq", "fun": square}]
    method = cls(distance, 1e-6, [1, 1], constraints=constraints)
    result = pickle.loads(pickle.dumps(method.run()))
    for again in (method.run(), pickle.loads(pickle.dumps(method)).run()):
        assert again.constraints == result.constraints and len(result.constraints) == 3
        assert again.steps.points.tolist() == result.steps.points.tolist()
