from concurrent.futures import ProcessPoolExecutor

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
        {"constraints": {"type": "eq", "fun": sum}},
        {"constraints": optimize.LinearConstraint([[1, 1]], 0, 1)},
    ],
)
def test_a_method_that_takes_no_constraints_refuses_them(limits):
    with pytest.raises(ValueError, match="no constraints"):
        optimize.minimize(optimize.rosen, [0, 0], method=nl.scipy_method("bfgs"), **limits)


def test_an_unknown_option_is_not_passed_over_in_silence():
    with pytest.warns(optimize.OptimizeWarning, match="xrtol"):
        rosen(options={"xrtol": 1})


def test_under_basinhopping():
    def wells(x):
        return (x[0] ** 2 - 1) ** 2 + 0.3 * x[0]

    options = {"method": nl.scipy_method()}
    result = optimize.basinhopping(wells, [1.0], 20, stepsize=2, minimizer_kwargs=options, seed=0)
    assert result.x[0] == pytest.approx(np.roots([4, 0, -4, 0.3]).min(), abs=1e-5)


@pytest.mark.parametrize("name", [None, "bfgs"])
@pytest.mark.parametrize("gtol", [1e-8, 1e-12])
def test_gtol_is_reached(name, gtol):
    result = rosen(name, jac=optimize.rosen_der, options={"gtol": gtol})
    assert result.success and abs(optimize.rosen_der(result.x)).max() <= gtol


def test_gtol_is_measured_in_the_largest_component():
    how = {"jac": lambda x: x, "method": nl.scipy_method("bfgs"), "options": {"gtol": 1.5}}
    assert optimize.minimize(lambda x: x @ x / 2, np.ones(9), **how).nit == 0


def test_a_gtol_out_of_reach_is_no_success():
    # No double has the square 2, so the gradient never vanishes.
    how = {"jac": lambda x: x * x - 2, "method": nl.scipy_method(), "options": {"gtol": 1e-30}}
    result = optimize.minimize(lambda x: x[0] ** 3 / 3 - 2 * x[0], [1], **how)
    assert (result.success, result.status) == (False, 2) and "gtol" in result.message
    assert result.x[0] == pytest.approx(2**0.5)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", [None, "bfgs"])
@pytest.mark.parametrize(
    "arguments",
    [
        {"bounds": [(None, np.inf), (-np.inf, None)]},
        {"bounds": optimize.Bounds()},
        {"tol": 0},
        {"options": {"gtol": 0}},
        {"options": {"maxiter": np.inf, "maxfun": np.inf}},
        {"options": {"maxiter": 100.1}},
    ],
)
def test_what_scipy_accepts_is_accepted(name, arguments):
    assert_solved(rosen(name, **arguments), [1, 1])


@pytest.mark.parametrize("bounds", [[(-2, 0.5)] * 2, [(-2, 0.5)], optimize.Bounds(-2, 0.5)])
def test_the_callers_bounds_win_and_gtol_leaves_out_what_they_hold(bounds):
    f, method = Recorded(optimize.rosen), nl.scipy_method(bounds=[(-2, 0.1)] * 2)
    how = {"jac": optimize.rosen_der, "options": {"gtol": 1e-9}}
    result = optimize.minimize(f, [0, 0], bounds=bounds, method=method, **how)
    assert_solved(result, [0.5, 0.25])
    assert np.max(f.points) == result.x[0] == 0.5


def test_a_method_without_bounds_refuses_them():
    with pytest.raises(ValueError, match="bounds"):
        rosen("bfgs", bounds=[(-2, 2)] * 2)


def test_an_executor_of_processes_gives_the_serial_run():
    how = {"args": (2,), "options": {"maxiter": 3}}
    with ProcessPoolExecutor(1) as pool:
        shared, serial = (
            optimize.minimize(np.linalg.norm, START, method=nl.scipy_method(executor=each), **how)
            for each in (pool, None)
        )
    assert np.array_equal(shared.x, serial.x) and shared.nfev == serial.nfev
