"""Catch the call that a library makes to SciPy's optimisers, so that it can be made again."""

import contextlib
import functools
import inspect
import sys
from collections.abc import Callable
from typing import NamedTuple
from unittest import mock

import numpy as np
import scipy.optimize

from benchmarks.solvers import TIGHT

# The limit on iterations and evaluations in a call with tight tolerances.
LIFTED_LIMIT = 20_000
# A point is feasible if no constraint is violated by more than this.
FEASIBILITY_TOLERANCE = 1e-7


class Optimiser(NamedTuple):
    """One function of SciPy's.

    `routines` are its keywords for f and the derivatives, `succeeded` reads the flag from its full
    output, and `tight` are its keywords for tight tolerances.
    """

    routines: tuple[str, ...]
    succeeded: Callable
    tight: dict


_LIMITS = {"maxiter": LIFTED_LIMIT, "maxfun": LIFTED_LIMIT}
_TIGHT_FIT = {"ftol": 1e-15, "xtol": 1e-15, "gtol": 1e-15}
OPTIMISERS = {
    "minimize": Optimiser(("fun", "jac", "hess"), lambda out: out.success, {}),
    "fmin": Optimiser(
        ("func",), lambda out: out[4] == 0, {"xtol": 1e-10, "ftol": 1e-14, **_LIMITS}
    ),
    "fmin_bfgs": Optimiser(
        ("f", "fprime"), lambda out: out[6] == 0, {"gtol": 1e-10, "maxiter": LIFTED_LIMIT}
    ),
    "fmin_ncg": Optimiser(
        ("f", "fprime", "fhess"),
        lambda out: out[5] == 0,
        {"avextol": 1e-12, "maxiter": LIFTED_LIMIT},
    ),
    "fmin_l_bfgs_b": Optimiser(
        ("func", "fprime"),
        lambda out: out[2]["warnflag"] == 0,
        {"factr": 1e-15 / np.finfo(float).eps, "pgtol": 1e-10, **_LIMITS},
    ),
    "leastsq": Optimiser(
        ("func", "Dfun"), lambda out: 1 <= out[4] <= 4, {**_TIGHT_FIT, "maxfev": LIFTED_LIMIT}
    ),
    "least_squares": Optimiser(
        ("fun", "jac"), lambda out: out.success, {**_TIGHT_FIT, "max_nfev": LIFTED_LIMIT}
    ),
}
# The keyword that limits evaluations, in the methods of `minimize` that have one.
_EVALUATION_LIMITS = {"L-BFGS-B": "maxfun", "Nelder-Mead": "maxfev"}


class Call:
    """A call of SciPy. `routines` are f, or the residuals, and the derivatives that came with it.

    Each routine takes x alone. `returns_pair` says that the first one returns the gradient too.
    """

    def __init__(self, name, function, arguments):
        self.name, self._function, self._arguments = name, function, dict(arguments)
        extra, keywords = self._arguments.pop("args", ()), self._arguments.pop("kwargs", None) or {}
        extra = extra if isinstance(extra, tuple) else (extra,)
        self.routines = [
            lambda x, routine=arguments[key]: routine(x, *extra, **keywords)
            for key in OPTIMISERS[name].routines
            if callable(arguments.get(key))
        ]
        self.start = np.array(arguments["x0"], dtype=float).ravel()
        self.is_fit = name in ("leastsq", "least_squares")
        self.returns_pair = arguments.get("jac") is True or (
            name == "fmin_l_bfgs_b" and len(self.routines) == 1 and not arguments.get("approx_grad")
        )
        self.constraints, self.bounds = arguments.get("constraints", ()), arguments.get("bounds")
        if self.is_fit and self.bounds is not None:
            self.bounds = scipy.optimize.Bounds(*self.bounds)

    def repeat(self, routines, start, is_tight=False):
        """Return the x and the flag of success that SciPy gives with the library's settings."""
        optimiser = OPTIMISERS[self.name]
        arguments = self._arguments | dict(zip(optimiser.routines, routines, strict=False))
        arguments["x0"] = start.copy()
        if "full_output" in inspect.signature(self._function).parameters:
            arguments["full_output"] = True
        if is_tight:
            arguments |= optimiser.tight
        if is_tight and self.name == "minimize":
            method = next(name for name in TIGHT if name.lower() == arguments["method"].lower())
            limits = dict.fromkeys(
                ["maxiter", _EVALUATION_LIMITS.get(method, "maxiter")], LIFTED_LIMIT
            )
            arguments["options"] = (arguments.get("options") or {}) | limits | TIGHT[method]
        out = self._function(**arguments)
        return out[0] if isinstance(out, tuple) else out.x, bool(optimiser.succeeded(out))

    def value_in(self, answer):
        """Return f, or the sum of squares, from an answer of the first routine."""
        if self.is_fit:
            return float(np.sum(np.square(answer)))
        return float(np.asarray(answer[0] if self.returns_pair else answer).item())

    def is_feasible(self, x):
        """The libraries here pass inequalities only, as dictionaries."""
        slacks = (constraint["fun"](x) for constraint in self.constraints)
        return all(np.min(slack) >= -FEASIBILITY_TOLERANCE for slack in slacks)

    def value(self, x):
        """Return f at x, or infinity if x is infeasible or f is undefined there."""
        value = self.value_in(self.routines[0](x.copy()))
        return value if np.isfinite(value) and self.is_feasible(x) else np.inf


class _Finished(BaseException):
    """This is no Exception, so that a library's own handlers do not swallow it."""


@contextlib.contextmanager
def _listening(listener):
    """Tell `listener` of each call of an optimiser, under whatever name a module imported it."""

    def announced(name, function, *args, **kwargs):
        listener(name, function, inspect.signature(function).bind(*args, **kwargs).arguments)
        return function(*args, **kwargs)

    names = {id(getattr(scipy.optimize, name)): name for name in OPTIMISERS}
    with contextlib.ExitStack() as stack:
        for module in list(sys.modules.values()):
            for alias, member in list(getattr(module, "__dict__", {}).items()):
                if id(member) in names:
                    stand_in = functools.partial(announced, names[id(member)], member)
                    stack.enter_context(mock.patch.object(module, alias, stand_in))
        yield stack


def study_last_call(fit, study):
    """Return `study(call)` for the last call of SciPy that `fit()` makes.

    Earlier calls only find a start. `fit` runs twice: once to count its calls, and once up to the
    last one. The study takes place there, because some models change their f after the fit.
    """
    remaining, results = [], []
    with _listening(lambda name, *_: remaining.append(name)):
        fit()
    if not remaining:
        raise ValueError("the fit did not call any of SciPy's optimisers")

    def study_if_last(*call):
        remaining.pop()
        if not remaining:
            patches.close()
            results.append(study(Call(*call)))
            raise _Finished

    with contextlib.suppress(_Finished), _listening(study_if_last) as patches:
        fit()
    return results[0]
