"""SciPy's options and bounds as ours."""

import math
import sys
import warnings
from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from newton_lab.core import validation
from newton_lab.core.arrays import Vector, largest
from newton_lab.core.caller import levels_to_user
from newton_lab.evaluation.box import Box
from newton_lab.methods.constrained.base import AbstractConstrainedMethod
from newton_lab.run.method import IterativeMethod
from newton_lab.run.stop import Progress, StopRule
from newton_lab.solver.names import option_names

_BUDGETS = {"maxiter": "max_iterations", "maxfev": "max_evaluations", "maxfun": "max_evaluations"}


@attrs.frozen
class LargestSlope(StopRule):
    """SciPy's `gtol`: no component of the gradient is larger, but for those that a bound holds."""

    gtol: float = attrs.field(validator=validation.positive)
    box: Box = attrs.field(repr=False)

    def slope(self, x: Vector, gradient: Vector) -> float:
        return largest(np.where(self.box.held(x, gradient), 0.0, gradient))

    def is_met(self, progress: Progress) -> bool:
        return self.slope(progress.x, progress.gradient) <= self.gtol


def our_options(
    cls: type[IterativeMethod], scipy_options: Mapping[str, object], box: Box
) -> dict[str, object]:
    options: dict[str, object] = {}
    for name, value in scipy_options.items():
        if value is None:
            continue
        if name in _BUDGETS:
            options[_BUDGETS[name]] = _as_count(value)
        elif name == "tol":
            options["eps"] = sys.float_info.epsilon if value == 0 else value
        elif name == "gtol" and not issubclass(cls, AbstractConstrainedMethod):
            if value != 0:  # which switches SciPy's test off
                options["stop"] = LargestSlope(value, box)  # type: ignore[arg-type]
        elif name != "eps" and name in option_names(cls):  # SciPy's eps is a step
            options[name] = value
        else:
            warn(f"Unknown solver options: newton_lab does not use {name!r}")
    return options


def for_each_variable(bounds: object, size: int) -> object:
    """SciPy lets one pair stand for all."""
    if isinstance(bounds, Sequence | np.ndarray) and len(bounds) == 1:
        return [bounds[0]] * size
    return bounds


def warn(message: str) -> None:
    from scipy.optimize import OptimizeWarning

    # One more level passes over SciPy's `minimize`.
    warnings.warn(message, OptimizeWarning, stacklevel=levels_to_user() + 1)


def _as_count(budget: object) -> object:
    """SciPy only compares with a budget, so any number will do."""
    if isinstance(budget, float | np.floating) and budget >= 0:
        return sys.maxsize if budget >= sys.maxsize else math.floor(budget)
    return budget
