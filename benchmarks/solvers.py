"""The solvers. Each is solve(f, start, gradient, hessian, budget) -> (x, success)."""

import numpy as np
import scipy.optimize

import newton_lab as nl
from newton_lab.lab.benchmarking.scoring import BudgetSpent

# The options that every benchmark means by tight tolerances, for each method of SciPy's.
TIGHT = {
    "BFGS": {"gtol": 1e-10},
    "L-BFGS-B": {"gtol": 1e-10, "ftol": 1e-15},
    "Nelder-Mead": {"adaptive": True, "xatol": 1e-10, "fatol": 1e-14},
    "trust-exact": {"gtol": 1e-10},
    "SLSQP": {"ftol": 1e-14},
}


def newton_lab(f, start, gradient, hessian, budget):
    result = nl.minimize(f, start, gradient=gradient, hessian=hessian, max_evaluations=budget)
    return result.x, result.success


def scipy_solver(method, **settings):
    def solve(f, start, gradient, hessian, budget):
        # Their own limits are lifted, so that only the common budget ends a run.
        options = {"maxiter": 10 * budget, **settings}
        if method in ("Nelder-Mead", "Powell", "L-BFGS-B"):
            options["maxfun" if method == "L-BFGS-B" else "maxfev"] = 10 * budget
        result = scipy.optimize.minimize(
            f, start, method=method, jac=gradient, hess=hessian, options=options
        )
        return result.x, result.success

    return solve


def newuoa(f, start, gradient, hessian, budget):
    """NLopt has no default tolerances; these are 1e-12 in f and 1e-10 in x, both relative."""
    import nlopt

    optimizer = nlopt.opt(nlopt.LN_NEWUOA, start.size)

    def objective(x, _):
        try:
            return f(x)
        except BudgetSpent:
            optimizer.force_stop()
            return np.inf

    optimizer.set_min_objective(objective)
    optimizer.set_ftol_rel(1e-12)
    optimizer.set_xtol_rel(1e-10)
    optimizer.set_exceptions_enabled(False)
    x, code = optimizer.optimize(start), optimizer.last_optimize_result()
    if code == nlopt.FORCED_STOP:
        raise BudgetSpent
    return x, nlopt.SUCCESS <= code <= nlopt.XTOL_REACHED


def migrad(f, start, gradient, hessian, budget):
    from iminuit import Minuit

    found = Minuit(f, start, grad=gradient).migrad(ncall=10 * budget)
    return np.array(found.values), found.valid


SOLVERS = {
    "newton_lab": newton_lab,
    **{
        name: scipy_solver(name)
        for name in ("BFGS", "L-BFGS-B", "Nelder-Mead", "Powell", "trust-exact", "Newton-CG")
    },
    "NEWUOA": newuoa,
    "MIGRAD": migrad,
    **{f"{name}, tight": scipy_solver(name, **options) for name, options in TIGHT.items()},
}
