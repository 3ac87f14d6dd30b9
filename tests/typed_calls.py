"""Calls for a type checker. It must refuse exactly the lines that end in "wrong"."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import assert_type

import attrs
import numpy as np

import newton_lab as nl
from newton_lab import lab


def f(x: nl.Vector) -> float:
    return float(x @ x)


@attrs.define
class Mine(nl.DescendMethod):
    boldness: float = attrs.field(default=1.0, kw_only=True)


def right(name: str, either: str | type[nl.IterativeMethod] | None) -> None:
    x, box = [1.0], [(0, 1)]
    assert_type(nl.minimize(f, x), nl.Result)
    nl.minimize(function=f, x0=x, max_iterations=5, vectorized=False, differences="forward")
    nl.minimize(f, x, method="lbfgs", memory=np.int64(3), line_search=nl.StrongWolfe(c2=0.5))
    nl.minimize(f, x, method=name, line_search=nl.BrentSearch, gradient=lambda x: 2 * x)
    nl.minimize(f, x, method=either, eps=1e-3, executor=ThreadPoolExecutor(1))
    nl.minimize(f, x, method="bfgs", first_matrix=[[1.0]], restart=None, callback=print)
    assert_type(nl.minimize(f, x, method=Mine, boldness=2, max_iterations=5), nl.Result)
    assert_type(Mine.as_in_report(f, 1e-5, x, interval=(0, 1), boldness=2), Mine)
    Mine.as_in_report(function=f, eps=1e-5, start_point=x, line_search="brent")
    assert_type(lab.compare(f, x, methods=[Mine, "bfgs"], boldness=2, eps=1e-3), lab.Study)
    lab.sweep(f, x, parameter="eps", values=[0.1], method=Mine, boldness=2)
    disc = nl.Constraint(f, high=1, jacobian=lambda x: 2 * x)
    nl.minimize(f, x, constraints=[disc, nl.Constraint(lambda x: x, [0.0]), {"type": "eq"}])
    found = nl.minimize(f, x, constraints=disc, method="log-barrier", inner=Mine, weight=2)
    assert_type(found.constraints[0].multiplier, float)
    assert_type(lab.multistart(f, box, method=Mine, boldness=2), lab.Multistart)
    lab.benchmark("booth", methods=Mine, boldness=2, max_evaluations=99)
    nl.scipy_method(Mine, boldness=2, line_search="brent")
    nl.testing.check_method(Mine, boldness=2)
    solver: Callable[[Callable[[nl.Vector], float], list[float]], nl.Result] = nl.minimize
    print(solver(f, x).fun, partial(nl.minimize, f)(x).fun, lab.compare.__name__)


def wrong() -> None:
    x, box = [1.0], [(0, 1)]
    nl.minimize(f, x, max_iteration=5)  # wrong
    nl.minimize(f, x, line_search=3)  # wrong
    nl.minimize(f, x, constraints=[f])  # wrong
    nl.minimize(f, x, differences=2)  # wrong
    nl.minimize(f, x, vectorized="no")  # wrong
    nl.minimize(f, x, method="lbfgs", memory="x")  # wrong
    nl.minimize(f, x, method="bfgs", boldness=2)  # wrong
    nl.minimize(f, x, method=3)  # wrong
    nl.minimize(f, x, method=Mine, line_search=3)  # wrong
    nl.minimize(f, x, method=Mine, boldness=2, max_iterations="5")  # wrong
    print(nl.minimize(f, x).value)  # wrong
    Mine.as_in_report(f, 1e-5, x, boldness=2, differences=2)  # wrong
    Mine.as_in_report(f, 1e-5, x, interval="wide")  # wrong
    Mine.as_in_report(f, 1e-5)  # wrong
    lab.compare(f, x, vectorized="no")  # wrong
    lab.compare(f, x, methods=3)  # wrong
    lab.sweep(f, x, parameter="eps", values=[0.1], stop=1e-3)  # wrong
    lab.multistart(f, box, max_seconds="1")  # wrong
    lab.benchmark(line_search=3)  # wrong
    nl.scipy_method("bfgs", eps="small")  # wrong
    nl.testing.check_method(Mine, line_search=3)  # wrong
