import pickle

import numpy as np
import pytest
from scipy import optimize, sparse
from scipy.optimize import rosen, rosen_der, rosen_hess
from scipy.sparse.linalg import LinearOperator

import newton_lab as nl
from tests.helpers import START, Recorded, assert_close, assert_solved

MATRIX = np.array([[4.0, 1.0], [1.0, 2.0]])


def bowl(x):
    return (x - 1) @ MATRIX @ (x - 1) / 2


def bowl_gradient(x):
    return MATRIX @ (x - 1)


def refuse(*_):
    raise NotImplementedError("no derivative")


def fails_near_the_minimum(x):
    return rosen_hess(x) if x[0] < 0.5 else refuse()


@pytest.mark.parametrize("name", [None, "bfgs", "trust-region"])
@pytest.mark.parametrize(
    "curvature",
    [
        {"hess": refuse},
        {"hess": fails_near_the_minimum},
        {"hess": lambda x: LinearOperator((2, 2), refuse, dtype=float)},
    ],
)
def test_a_hessian_that_raises_is_done_without(name, curvature):
    f, jac, steps = Recorded(rosen), Recorded(rosen_der), []
    how = {"jac": jac, "callback": steps.append, "method": nl.scipy_method(name)}
    with pytest.warns(optimize.OptimizeWarning, match="hess raised .*no derivative") as warned:
        result = optimize.minimize(f, START, **how, **curvature)
    assert_solved(result, [1, 1])
    assert (result.nfev, result.njev, result.nit) == (f.calls, jac.calls, len(steps))
    assert [warning.filename for warning in warned] == [__file__]


def test_a_product_that_raises_is_done_without():
    with pytest.warns(optimize.OptimizeWarning, match="hessp raised"):
        result = optimize.minimize(rosen, START, hessp=refuse, method=nl.scipy_method("newton-cg"))
    assert_solved(result, [1, 1])


@pytest.mark.filterwarnings("ignore:hess raised")
def test_budgets_hold_across_a_failure_of_the_hessian():
    how = {"jac": rosen_der, "hess": fails_near_the_minimum, "method": nl.scipy_method()}
    for budget in range(1, 30):
        f = Recorded(rosen)
        assert optimize.minimize(f, START, options={"maxfev": budget}, **how).nfev == f.calls
        assert f.calls <= budget
        assert optimize.minimize(f, START, options={"maxiter": budget}, **how).nit <= budget


@pytest.mark.filterwarnings("error")
def test_none_switches_the_callers_derivatives_off_and_otherwise_they_win():
    method = nl.scipy_method(gradient=None, hessian=None)
    result = optimize.minimize(bowl, START, jac=refuse, hess=refuse, hessp=refuse, method=method)
    assert result.success and result.njev == result.nhev == 0
    method = nl.scipy_method(gradient=refuse, hessian=refuse)
    assert optimize.minimize(rosen, START, jac=rosen_der, hess=rosen_hess, method=method).success


def test_a_bound_method_is_not_taken_for_jac_true():
    class Model:
        slope = Recorded(bowl_gradient)

        def __call__(self, x):
            return bowl(x)

        def derivative(self, x):
            return self.slope(x)

    model = Model()
    optimize.minimize(model, START, jac=model.derivative, method=nl.scipy_method("nelder-mead"))
    direct = nl.minimize(bowl, START, gradient=bowl_gradient, method="nelder-mead")
    assert model.slope.calls == direct.gradient_evaluations < direct.function_evaluations


@pytest.mark.parametrize("size", [3, 1200, pytest.param(20_000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("form", ["sparse", "operator", "product"])
def test_lazy_hessians_serve_at_any_size(form, size):
    def times(v):
        products.append(1)
        return weights * v.ravel()

    weights, products = np.linspace(1, 10, size), []
    curvature = {
        "sparse": {"hess": lambda x, c: sparse.diags(weights)},
        "operator": {"hess": lambda x, c: LinearOperator((size, size), times)},
        "product": {"hessp": lambda x, v, c: times(v)},
    }[form]
    result = optimize.minimize(
        lambda x, c: weights @ (x - c) ** 2 / 2,
        np.zeros(size),
        args=(2,),
        jac=lambda x, c: weights * (x - c),
        method=nl.scipy_method(),
        **curvature,
    )
    assert_solved(result, np.full(size, 2), 1e-4)
    assert result.nhev > 0 and len(products) < 1200
    assert isinstance(result.hess_inv, np.ndarray if size == 3 else LinearOperator)
    assert pickle.loads(pickle.dumps(result)).hess_inv.shape == (size, size)


@pytest.mark.parametrize("name", [None, "bfgs", "nelder-mead"])
@pytest.mark.parametrize("jac", [None, bowl_gradient])
def test_hess_inv_is_the_checks_and_costs_nothing(name, jac):
    f = Recorded(bowl)
    result = optimize.minimize(f, START, jac=jac, method=nl.scipy_method(name))
    direct = nl.minimize(bowl, START, gradient=jac, method=name)
    assert (f.calls, result.njev) == (direct.function_evaluations, direct.gradient_evaluations)
    assert_close(result.hess_inv, np.linalg.inv(MATRIX), 1e-3)


@pytest.mark.parametrize("name", [None, "bfgs"])
@pytest.mark.parametrize("is_supplied", [False, True])
def test_jac_is_the_gradient_at_x_and_costs_nothing(name, is_supplied):
    f, jac = Recorded(bowl), Recorded(bowl_gradient)
    how = {"jac": jac if is_supplied else None, "options": {"gtol": 1e-6}}
    result = optimize.minimize(f, START, method=nl.scipy_method(name), **how)
    assert (f.calls, jac.calls) == (result.nfev, result.njev)
    assert_close(result.jac, bowl_gradient(result.x), 1e-8)


@pytest.mark.parametrize("name", [None, "nelder-mead"])
@pytest.mark.parametrize("jac", [None, rosen_der])
def test_otherwise_jac_comes_from_the_checks_model(name, jac):
    result = optimize.minimize(rosen, START, jac=jac, method=nl.scipy_method(name))
    assert_close(result.jac, rosen_der(result.x), 1e-4)


def test_before_any_check_hess_inv_is_the_methods_own():
    points = []
    how = {"jac": rosen_der, "callback": points.append, "options": {"maxiter": 4}}
    result = optimize.minimize(rosen, START, method=nl.scipy_method("bfgs"), **how)
    before, after = points[-2:]
    assert_close(result.hess_inv @ (rosen_der(after) - rosen_der(before)), after - before)


def test_what_was_not_measured_is_nan():
    method = nl.scipy_method("nelder-mead", max_evaluations=5)
    result = optimize.minimize(rosen, START, method=method)
    assert np.isnan(result.jac).all() and np.isnan(result.hess_inv).all()


def test_a_run_inside_f_does_not_lend_its_curvature():
    def profile(x):
        return nl.minimize(lambda y: (y[0] - x[0]) ** 2 + 5 * x[0] ** 2, [1.0]).fun

    result = optimize.minimize(profile, [1.0], jac=lambda x: 10 * x, method=nl.scipy_method())
    assert_close(result.hess_inv, [[0.1]], 1e-3)


def test_the_operator_of_many_variables_inverts_a_multiple_of_the_identity():
    how = {"jac": lambda x: 4 * (x - 1), "method": nl.scipy_method()}
    inverse = optimize.minimize(lambda x: 2 * (x - 1) @ (x - 1), np.zeros(300), **how).hess_inv
    assert_close(inverse.T @ np.ones((300, 2)), np.full((300, 2), 0.25), 1e-3)
    assert_close(inverse.todense().sum(axis=1), np.full(300, 0.25), 1e-3)
