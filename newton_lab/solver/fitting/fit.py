"""The call that fits a model with named parameters to data."""

from collections.abc import Callable, Iterable, Mapping, Sequence

import attrs
import numpy as np

from newton_lab.core.arrays import Vector, VectorLike
from newton_lab.core.status import Status
from newton_lab.solver.fitting.data import Column, Columns, Deviations, as_data
from newton_lab.solver.fitting.parameters import as_parameters, signature_of
from newton_lab.solver.fitting.problem import Model, Problem, StoredModel
from newton_lab.solver.fitting.result import CurveFitResult
from newton_lab.solver.robust.losses import as_loss


def fit(
    model: Callable[..., VectorLike | Column],
    x: Columns,
    y: Column,
    start: Mapping[str, float],
    *,
    sigma: float | Column | None = None,
    x_sigma: Deviations | None = None,
    bounds: Mapping[str, Sequence[float | None]] | None = None,
    fixed: Iterable[str] = (),
    loss: str | None = None,
    loss_scale: float = 1.0,
) -> CurveFitResult:
    """Return the least-squares fit of `model(x, **parameters)` to y, from the values in `start`.

    `sigma` and `x_sigma` are the absolute standard deviations of y and x; without `sigma` the
    scatter is estimated. `bounds` gives (low, high) by name, with None for no limit. The
    parameters named in `fixed` keep their starting values. `loss` is "huber", "soft-l1" or
    "cauchy", which give less weight to residuals beyond `loss_scale`. Masked points are left
    out, and NaN is an error. A fit that fails is a result, not an exception.
    """
    signature = signature_of(model)
    parameters = as_parameters(signature, start, bounds, fixed)
    data = as_data(x, y, sigma, x_sigma, signature.x_name)
    return solve(Problem(StoredModel(Model(model)), data, parameters, as_loss(loss, loss_scale)))


def solve(problem: Problem) -> CurveFitResult:
    """Return the fit for a problem whose parts have been checked."""
    start = problem.parameters.start
    result = problem.solve(start, varies=np.ones(start.size, dtype=bool))
    fields = {str(f.alias): getattr(result, f.name) for f in attrs.fields(type(result))}
    if result.status is Status.NON_FINITE and not result.iterations:
        fields["message"] = _undefined_start(problem, result.x) or result.message
    return CurveFitResult(**fields, problem=problem)


def _undefined_start(problem: Problem, start: Vector) -> str:
    """Return a message that says where the model has no value, or "" if it has one everywhere."""
    data = problem.data
    points = np.flatnonzero(~np.isfinite(problem.curve(data.x, start)))
    if not points.size:
        return ""
    first = zip(data.layout.names, data.x[:, points[0]], strict=True)
    return (
        f"With the starting values the model is NaN or infinite at {points.size} of the "
        f"{data.y.size} points, first at {', '.join(f'{name} = {x:g}' for name, x in first)}. "
        "Choose a start at which it is finite at every point."
    )
