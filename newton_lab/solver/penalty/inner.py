"""Run an unconstrained method on f plus a penalty of the constraints.

The inner method always gets a gradient, by the chain rule. Any differences are then those of f and
of the constraints, which stay smooth however steep the penalty becomes.
"""

import contextlib
import functools
import inspect
import math
from collections.abc import Callable, Iterator, Mapping
from typing import TypeAlias

import numpy as np

from newton_lab.constraints.judge import ConstrainedJudge
from newton_lab.core.arrays import Vector
from newton_lab.core.status import Status
from newton_lab.core.validation import look_up
from newton_lab.run.method import IterativeMethod
from newton_lab.run.namespace import declares
from newton_lab.solver.unconstrained import METHODS

# The first phase of a barrier method aims this far inside the inequalities, as relative distances.
INTERIOR_MARGINS = (1e-1, 1e-3, 1e-5, 1e-7)
# An inner run takes at most this many iterations for each variable. A steep penalty can hold it up
# for thousands, and the next run continues from its point anyway.
INNER_ITERATIONS_PER_VARIABLE = 100

Penalty: TypeAlias = Callable[[Vector], tuple[float, Vector]]
"""A function of the constraints' values that returns a penalty and its gradient."""


def as_inner_method(method: str | type[IterativeMethod]) -> type[IterativeMethod]:
    """Return the class of an unconstrained method, given itself or its name."""
    if isinstance(method, str):
        return look_up(method, METHODS, "inner method")
    if not (isinstance(method, type) and issubclass(method, IterativeMethod)):
        raise TypeError(
            f"inner must be a name or a subclass of IterativeMethod, got {method!r:.60}"
        )
    return method


class _OuterEnding(BaseException):
    """Carries a spent budget or a user's exception past the inner run's own handlers."""


@contextlib.contextmanager
def _for_the_outer_run() -> Iterator[None]:
    try:
        yield
    except BaseException as ending:
        raise _OuterEnding(ending) from None


class InnerRuns:
    """The inner runs of one outer run. Their evaluations count towards its budgets.

    `judge` holds the outer run's functions and scales, and words its endings.
    """

    def __init__(
        self, judge: ConstrainedJudge, method: type[IterativeMethod], options: Mapping[str, object]
    ) -> None:
        self._judge, self._problem, self._method = judge, judge.problem, method
        self._scaling, self._options = judge.descent.scaling, dict(options)
        # Successive minimisers differ by about the violation, so that much must be resolved.
        self._eps = self._options.pop("eps", self._problem.feasibility_tolerance)
        if (bounds := self._problem.box.bounds) is not None:
            if not declares(method, "takes_bounds"):
                raise ValueError(
                    f"the inner method {method.__name__} takes no bounds. Leave `inner` out, or "
                    "give the bounds as a constraint, such as Constraint(lambda x: x, low, high)."
                )
            self._options["bounds"] = np.column_stack(bounds)

    def minimize(self, penalty: Penalty, start: Vector, f_weight: float = 1.0) -> Vector | None:
        """Return where the inner method ends on f_weight·f + penalty.

        The answer is None if it diverges or runs off outside the constraints: the penalty is then
        too weak. If f falls without limit inside them, an exception ends the outer run.
        """
        problem = self._problem

        def function(x: Vector) -> float:
            with _for_the_outer_run():
                x = problem.box.move(x, np.zeros(x.size))
                term = penalty(problem.constraints.values(x))[0]
                # Beyond a barrier f is not asked, since it may be undefined there.
                return term + f_weight * problem.values(x)[0] if term < math.inf else math.inf

        def gradient(x: Vector) -> Vector:
            with _for_the_outer_run():
                x = problem.box.move(x, np.zeros(x.size))
                term, slopes = penalty(problem.constraints.values(x))
                if not term < math.inf:
                    return np.full(x.size, math.nan)
                x_scale = self._scaling.at(x)
                derivatives = problem.derivatives(x, x_scale, is_central=True)
                return np.asarray(np.append(f_weight, slopes) @ derivatives)

        try:
            result = self._method(function, self._eps, start, **self._keywords(gradient)).run()  # type: ignore[arg-type]
        except _OuterEnding as carrier:
            raise carrier.args[0] from carrier.args[0].__cause__
        if result.status not in (Status.UNBOUNDED, Status.DIVERGED):
            return result.x
        if (
            result.status is Status.UNBOUNDED
            and not problem.violations(problem.values(result.x)).any()
        ):
            raise self._judge.endless_fall()
        return None

    def interior_point(self) -> Vector | None:
        """Return a point strictly inside the inequalities, or None if none was found.

        This is the first phase of a barrier method. It minimises the squared violation of limits
        that are moved inward by a margin, and tries again with smaller margins.
        """
        point, calls = self._judge.descent.point, self._problem.constraints
        # A constraint's unit is its change over a step of relative length 1.
        x, units, (low, high) = point.x, point.units[: len(calls.names)], calls.limits

        def is_inside(x: Vector) -> bool:
            values = calls.values(x)
            return bool(((low == high) | ((low < values) & (values < high))).all())

        def penalty(values: Vector, margins: Vector) -> tuple[float, Vector]:
            excess = (
                (values - np.clip(values, low + margins, high - margins)) * (low < high) / units
            )
            return float(excess @ excess) / 2, excess / units

        for fraction in INTERIOR_MARGINS:
            if not is_inside(x):
                margins = fraction * np.minimum(units, high - low)
                found = self.minimize(functools.partial(penalty, margins=margins), x, f_weight=0.0)
                x = x if found is None else found
        return x if is_inside(x) else None

    def _keywords(self, gradient: Callable[[Vector], Vector]) -> dict[str, object]:
        """Return the inner method's options. A class with its own constructor may lack ours."""
        known = inspect.signature(self._method).parameters
        takes_all = any(parameter.kind is parameter.VAR_KEYWORD for parameter in known.values())
        limit = INNER_ITERATIONS_PER_VARIABLE * self._problem.start.size
        ours = {"gradient": gradient, "check_gradient": False, "max_iterations": limit}
        return {name: ours[name] for name in ours if takes_all or name in known} | self._options
