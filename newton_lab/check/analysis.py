"""Describe f at one point: its derivatives, the kind of point, and standard errors.

The kind of point comes from the end check, the test that also decides whether a run succeeded.
"""

import math
import sys
from typing import NamedTuple

import attrs
import numpy as np

from newton_lab.check.derivatives import find_wrong_hessian, warn_of_unused
from newton_lab.check.hessian import MIN_SCALED_CURVATURE, MeasuredHessian, measure_hessian
from newton_lab.check.hints import Hints
from newton_lab.check.outcome import CheckResult
from newton_lab.check.tolerances import MIN_X_TOLERANCE
from newton_lab.check.verdict import examine
from newton_lab.core import arrays
from newton_lab.core.arrays import Array, Mask, Vector, VectorLike, norm, symmetric
from newton_lab.core.matrix import FullMatrix, Hessian
from newton_lab.core.status import PointKind, Status, Variables, own_names, spelled
from newton_lab.core.steps import format_vector
from newton_lab.core.text import spelled_for
from newton_lab.core.validation import as_point, require_dense_size
from newton_lab.evaluation.box import Bounds, as_box
from newton_lab.evaluation.calls import Calls, Functions
from newton_lab.evaluation.differences import gradient_at
from newton_lab.evaluation.evaluator import Evaluator
from newton_lab.models.check_point import CheckPoint, Source
from newton_lab.models.measure import measure


class _Axes(NamedTuple):
    """The Hessian in the `free` variables: f changes by curvatures[i]·t²/2 over t·rows[i].

    Users' pickles name this class and its fields, so they must not be renamed.
    """

    rows: Array
    curvatures: Vector
    free: Mask


@attrs.frozen(kw_only=True, eq=False)
class Analysis:
    """f at a point. `eigenvalues` are the Hessian's in the free variables, in ascending order.

    `undetermined` are the variables along which f is flat or has no curvature to measure, and
    `on_bounds` those that are not free. They are given by name if f names its variables, as one
    parsed from a formula does, and otherwise by index.
    """

    x: Vector
    fun: float
    gradient: Vector
    hessian: FullMatrix
    eigenvalues: Vector
    point_kind: PointKind
    undetermined: Variables
    on_bounds: Variables
    _axes: _Axes = attrs.field(alias="axes", repr=False)

    @property
    def ravine_index(self) -> float:
        """Return the Hessian's condition number, or infinity unless it is positive definite."""
        rows, curvatures, _ = self._axes
        if self.undetermined or not curvatures.size or curvatures[0] <= 0:
            return math.inf
        return float(
            self.eigenvalues[-1] * np.linalg.norm(rows / np.sqrt(curvatures)[:, None], 2) ** 2
        )

    @property
    def inverse_hessian(self) -> FullMatrix:
        """Return H⁻¹, with NaN for a variable on a bound. Raise `ValueError` if H is singular."""
        if self.undetermined:
            raise ValueError(f"the Hessian is singular, so it has no inverse: {self._spectrum()}")
        rows, curvatures, free = self._axes
        return FullMatrix(np.where(np.outer(free, free), rows.T / curvatures @ rows, math.nan))

    @property
    def standard_errors(self) -> Vector:
        """Return √diag(H⁻¹), which is NaN for a variable on a bound.

        These are the standard errors if f is a negative log-likelihood and x its minimum.
        Raises `ValueError` with the reason if the Hessian is not positive definite.
        """
        if self.undetermined or (self._axes.curvatures <= 0).any():
            reason = "x is no minimum"
            if self.undetermined and self.point_kind not in (PointKind.SADDLE, PointKind.MAXIMUM):
                reason = f"{spelled(self.undetermined)} not determined"
            flaw = "positive definite"
            if (self.eigenvalues > 0).all():
                flaw += " and the same at every step size, as at a kink or a flat bottom"
            raise ValueError(
                f"no standard errors: the Hessian is not {flaw}, so {reason}; {self._spectrum()}"
            )
        return np.sqrt(np.asarray(self.inverse_hessian).diagonal())

    def _spectrum(self) -> str:
        """Return the clause of an error message that lists the eigenvalues."""
        return f"its eigenvalues are {format_vector(self.eigenvalues, '.6g')}"

    def __str__(self) -> str:
        """Return a summary of a few lines."""
        lines = [
            f"{self.point_kind} at {format_vector(self.x, '.8g')}: f = {self.fun:.10g}, "
            f"‖g‖ = {norm(self.gradient):.3g}",
            f"Hessian eigenvalues {format_vector(self.eigenvalues, '.6g')}, "
            f"ravine index {self.ravine_index:.6g}",
        ]
        if self.undetermined:
            lines.append(f"{spelled(self.undetermined)} not determined to second order")
        if self.on_bounds:
            lines.append(f"{spelled(self.on_bounds)} on a bound, where no standard error applies")
        return spelled_for(sys.stdout, "\n".join(lines))


def analyze(
    function: arrays.Function,
    x: VectorLike,
    *,
    gradient: arrays.Gradient | bool | None = None,
    hessian: Hessian | None = None,
    hessian_product: arrays.HessianProduct | None = None,
    bounds: Bounds | None = None,
    vectorized: bool = False,
    check_gradient: bool = True,
) -> Analysis:
    """Return f's gradient and Hessian at x, and the kind of point that x is within `bounds`."""
    point = as_point(x, "x")
    require_dense_size("analyze", point.size)
    box = as_box(bounds, point.size, own_names(function, point.size))
    functions = Functions(function, gradient, hessian, vectorized, None, hessian_product)
    evaluator = Evaluator(Calls(functions), point, box)
    if outside := evaluator.named(box.clearance(point) < 0):
        raise ValueError(f"x must lie within the bounds, but {spelled(outside)} outside them")
    with np.errstate(all="ignore"):
        if not np.isfinite(evaluator.value(point)):
            raise ValueError(f"f is {evaluator.start_fun} at x, so there is nothing to analyse")
        hints = Hints(is_noisy=True, needs_full_hessian=True, checks_gradient=check_gradient)
        result = examine(evaluator, point, MIN_X_TOLERANCE, hints)
        if result.verdict.status is Status.WRONG_GRADIENT:
            raise ValueError(result.verdict.message)
        return _analysis(result)


def _analysis(result: CheckResult) -> Analysis:
    """Return the analysis of the point that the end check has examined."""
    point, verdict = result.point, result.verdict
    evaluator, free, x_scale = point.evaluator, point.free, point.x_scale
    is_supplied = _trusts_hessian(point)
    rows, matrix, is_reliable, _ = _hessian_on_axes(result, is_supplied)
    block, hessian = np.ix_(free, free), np.full((free.size, free.size), math.nan)
    if is_supplied:
        hessian = evaluator.hessian(point.x)
    else:
        duals = np.linalg.inv(rows[:, free] / x_scale[free]) / x_scale[free, None]
        hessian[block] = duals @ matrix @ duals.T
    curvatures, vectors = np.linalg.eigh(matrix)
    axes = vectors.T @ rows
    unclear = np.vstack([rows[~is_reliable], axes[np.abs(curvatures) < MIN_SCALED_CURVATURE]])
    return Analysis(
        x=point.x.copy(),
        fun=evaluator.start_fun,
        gradient=gradient_at(evaluator, point.x).copy(),
        hessian=FullMatrix(hessian),
        eigenvalues=np.asarray(np.linalg.eigvalsh(symmetric(hessian[block])), dtype=np.float64),
        point_kind=verdict.kind,
        undetermined=verdict.undetermined or evaluator.named(point.moved_by(unclear)),
        on_bounds=evaluator.named(~free),
        axes=_Axes(axes, curvatures, free),
    )


def _hessian_on_axes(result: CheckResult, is_supplied: bool) -> MeasuredHessian:
    """Return axes that span the free variables, axes·H·axesᵀ, and which of its rows are reliable.

    H is the user's Hessian if it `is_supplied`, and a row is then reliable if its curvature can be
    told from zero. Otherwise H is measured, and a row must agree between two step lengths. The
    fourth field is the relative difference between those two measurements.
    """
    point = result.point._replace(source=Source.HESSIAN) if is_supplied else result.point
    axes, measured = point.coordinate_axes(), None
    if not point.free.any():
        return MeasuredHessian(axes, np.empty((0, 0)), np.empty(0, dtype=bool))
    if result.model is not None:
        axes = result.model.on_principal_axes(point.x_scale).axes
    if not is_supplied:
        measured = measure_hessian(point, axes)
    elif model := next(measure(point, axes), None):
        is_reliable = np.abs(model.curvatures) == 1  # the model scales clear curvatures to ±1
        measured = MeasuredHessian(model.axes, np.diag(model.curvatures), is_reliable)
    if measured is None:
        raise ValueError("f is not finite right beside x, so it has no Hessian there")
    return measured


def _trusts_hessian(point: CheckPoint) -> bool:
    """Return whether the user gave a Hessian that differences do not refute; warn if they do.

    If the point's `source` is HESSIAN, the end check still trusts it, and it is not tested again.
    """
    if not point.evaluator.has_curvature or point.source is Source.HESSIAN:
        return point.evaluator.has_curvature
    if complaint := find_wrong_hessian(point.evaluator, point.x, point.x_scale):
        warn_of_unused(complaint)
    return not complaint
