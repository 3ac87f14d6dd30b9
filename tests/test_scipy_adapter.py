import numpy as np
import pytest
import scipy.sparse
from scipy import optimize

import newton_lab as nl
from tests.helpers import START, Recorded, assert_solved


def rosen(method=None, **arguments):
    return optimize.minimize(optimize.rosen, START, method=nl.scipy_method(method), **arguments)


@pytest.mark.parametrize("method", [None, "dfp", nl.LbfgsMethod])
def test_it_returns_scipys_result(method):
    result = rosen(method)
    assert_solved(result, [1, 1])
    assert type(result) is optimize.OptimizeResult and result.status == 0
    assert result.nfev > result.nit > 0 and result.fun == optimize.rosen(result.x)


@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csr_array])
def test_args_jac_and_hess(form):
    result = optimize.minimize(
        lambda x, a: optimize.rosen(x - a),
        START,
        args=(2,),
        jac=lambda x, a: optimize.rosen_der(x - a),
        hess=lambda x, a: form(optimize.rosen_hess(x - a)),
        method=nl.scipy_method(),
    )
    assert_solved(result, [3, 3])
    assert result.njev > 0 and result.nhev > 0


def test_jac_true():
    f = Recorded(lambda x: (optimize.rosen(x), optimize.rosen_der(x)))
    assert_solved(optimize.minimize(f, START, jac=True, method=nl.scipy_method("bfgs")), [1, 1])
    assert f.calls < 70


@pytest.mark.parametrize("name", [None, "bfgs"])
def test_maxfev_is_a_ceiling_with_jac_true_too(name):
    for budget in range(1, 60, 3):
        f = Recorded(lambda x: (optimize.rosen(x), optimize.rosen_der(x)))
        options = {"maxfev": budget}
        result = optimize.minimize(
            f, START, jac=True, method=nl.scipy_method(name), options=options
        )
        assert f.calls <= result.nfev <= budget


def test_tol_and_budgets():
    assert rosen("nelder-mead", tol=1e-2).nit < rosen("nelder-mead", tol=1e-8).nit
    limited = rosen(options={"maxiter": 3})
    assert (limited.nit, limited.status, limited.success) == (3, 1, False)
    assert rosen(options={"maxfev": 2e1}).nfev == 20
    assert rosen("bfgs", options={"gtol": 1e3}).nit == 0


def test_both_forms_of_callback():
    points, values = [], []
    result = rosen(callback=points.append)
    assert len(points) == result.nit and np.array_equal(points[-1], result.x)

    def stop(intermediate_result):
        values.append(intermediate_result.fun)
        if len(values) == 2:
            raise StopIteration

    stopped = rosen(callback=stop)
    assert (stopped.nit, stopped.status) == (2, 99) and values[1] == optimize.rosen(points[1])


@pytest.mark.parametrize(
    "limits",
    [
        {"bounds": [(0, 1), (0, 1)]},
        {"bounds": optimize.Bounds(0, 1)},
        {"constraints": {"type": "eq", "fun": sum}},
        {"constraints": optimize.LinearConstraint([[1, 1]], 0, 1)},
    ],
)
def test_bounds_and_constraints_are_refused(limits):
    with pytest.raises(ValueError, match="bounds or constraints"):
        rosen(**limits)


def test_an_unknown_option_is_not_passed_over_in_silence():
    with pytest.warns(optimize.OptimizeWarning, match="xrtol"):
        rosen(options={"xrtol": 1})


def test_under_basinhopping():
    def wells(x):
        return (x[0] ** 2 - 1) ** 2 + 0.3 * x[0]

    options = {"method": nl.scipy_method()}
    result = optimize.basinhopping(wells, [1.0], 20, stepsize=2, minimizer_kwargs=options, seed=0)
    assert result.x[0] == pytest.approx(np.roots([4, 0, -4, 0.3]).min(), abs=1e-5)
