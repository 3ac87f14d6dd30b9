"""The callable that SciPy takes for a method."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable, Iterator, Mapping, Sequence

import attrs
import numpy as np

from newton_lab.constraints.constraint import as_constraints
from newton_lab.core.arrays import Vector
from newton_lab.core.extras import require_extra
from newton_lab.core.result import Result
from newton_lab.core.status import Status
from newton_lab.evaluation.box import EVERYWHERE, Box, as_box
from newton_lab.methods.options import with_common_options
from newton_lab.run.measured import last_measured
from newton_lab.run.method import IterativeMethod
from newton_lab.run.namespace import has_own_option
from newton_lab.scipy_adapter.functions import Bound, CurvatureFailed, our_callback, our_functions
from newton_lab.scipy_adapter.options import LargestSlope, for_each_variable, our_options, warn
from newton_lab.scipy_adapter.results import as_optimize_result
from newton_lab.solver.minimize import build_method, choose_class, constrained_class
from newton_lab.solver.names import method_class, require_options

_SCIPY_NAMES = {"hessian": "hess", "hessian_product": "hessp"}
_COUNTS = ("iterations", "function_evaluations", "gradient_evaluations", "hessian_evaluations")
# A budget of time must be positive; this one is spent as soon as the start is evaluated.
_NO_TIME = 1e-9


@with_common_options
def scipy_method(
    method: str | type[IterativeMethod] | None = None, **options: object
) -> Callable[..., Mapping[str, object]]:
    """A `method=` for `scipy.optimize.minimize` that runs one of ours, with these options.

    What SciPy's caller passes wins over them, but `gradient=None` and `hessian=None` switch the
    caller's off. The default method takes bounds and constraints.
    """
    require_extra("scipy", "scipy")
    cls = method_class(method)
    for name in ("bounds", "constraints"):
        if isinstance(given := options.get(name), Iterator):  # every fit reads them
            options[name] = list(given)
    cls = choose_class(cls, options)
    require_options(cls, options)
    return _Adapter(cls, options)


@attrs.frozen(eq=False)
class _Adapter:
    cls: type[IterativeMethod]
    options: dict[str, object]

    def __call__(
        self,
        fun: Callable[..., float],
        x0: Vector,
        args: tuple[object, ...] = (),
        jac: Callable[..., Vector] | None = None,
        hess: object = None,
        hessp: object = None,
        bounds: object = None,
        constraints: object = (),
        callback: Callable[..., object] | None = None,
        disp: bool = False,
        **scipy_options: object,
    ) -> Mapping[str, object]:
        if limits := as_constraints(constraints):  # type: ignore[arg-type]
            adapter = _Adapter(constrained_class(self.cls), self.options | {"constraints": limits})
            return adapter(
                fun, x0, args, jac, hess, hessp, bounds, (), callback, disp, **scipy_options
            )
        function, derivatives = our_functions(self.options, fun, args, (jac, hess, hessp))
        box, bounds_option = self._read_bounds(bounds, np.size(x0))
        options = {name: value for name, value in self.options.items() if name != "bounds"}
        options |= our_options(self.cls, scipy_options, box) | derivatives | bounds_option
        if callback is not None:
            options["callback"] = our_callback(callback)
        with last_measured() as measured:
            method, result = self._run(function, x0, options)
        if disp:
            print(result)
        for given in (function, options.get("gradient")):
            if isinstance(given, Bound):
                given.close()
        return as_optimize_result(result, method, measured[0] if measured else None)

    def _read_bounds(self, callers: object, size: int) -> tuple[Box, dict[str, object]]:
        """Return the box, and the option `bounds` for the method if it needs one.

        The bounds of SciPy's caller win over those that were given to `scipy_method`.
        """
        preset = self.options.get("bounds")
        if callers is None and "bounds" in self.options and has_own_option(self.cls, "bounds"):
            return EVERYWHERE, {"bounds": preset}
        bounds = for_each_variable(preset if callers is None else callers, size)
        if isinstance(callers, Sequence) and len(callers) == size == 2:
            with contextlib.suppress(TypeError):  # SciPy's `minimize` knows only pairs
                bounds = [tuple(pair) for pair in callers]
        box = as_box(bounds, size)  # type: ignore[arg-type]
        return box, {} if box.bounds is None else {"bounds": np.column_stack(box.bounds)}

    def _run(
        self, function: Bound, start: Vector, options: dict[str, object]
    ) -> tuple[IterativeMethod, Result]:
        """If the caller's Hessian raises, a run without it goes on from the best point."""
        method = build_method(self.cls, function, start, **options)  # type: ignore[arg-type]
        if isinstance(method.stop, LargestSlope) and method.__nl_box__.bounds is not None:
            # A class with a `bounds` of its own may have passed them on to its base.
            method.stop = attrs.evolve(method.stop, box=method.__nl_box__)
        began = time.monotonic()
        try:
            return method, method.run()
        except CurvatureFailed as failure:
            option, cause = failure.option, failure.__cause__
            first: Result = failure.result  # type: ignore[attr-defined]
        remark = f"{_SCIPY_NAMES[option]} raised {cause!r:.200}, so the run went on without it."
        warn(remark)
        left = _budgets_left(method, first, time.monotonic() - began)
        if left.get("max_evaluations") == 0:
            message = f"The budget of {method.max_evaluations} evaluations of f is spent."
            return method, attrs.evolve(first, status=Status.MAX_EVALUATIONS, message=message)
        method, rest = self._run(function, first.x, options | left | {option: None})
        counts = {name: getattr(first, name) + getattr(rest, name) for name in _COUNTS}
        return method, attrs.evolve(rest, message=f"{rest.message} {remark}", **counts)


def _budgets_left(method: IterativeMethod, spent: Result, seconds: float) -> dict[str, object]:
    left: dict[str, object] = {}
    if method.max_iterations is not None:
        left["max_iterations"] = method.max_iterations - spent.iterations
    if method.max_evaluations is not None:
        left["max_evaluations"] = method.max_evaluations - spent.function_evaluations
    if method.max_seconds is not None:
        left["max_seconds"] = max(method.max_seconds - seconds, _NO_TIME)
    return left
