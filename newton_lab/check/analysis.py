"""What the derivatives say about one point."""

import math
import sys
from typing import NamedTuple

import attrs
import numpy as np

from newton_lab.check.derivatives import find_wrong_hessian, warn_of_unused
from newton_lab.check.errors import FLAT, measured_hessian
from newton_lab.check.finding import Finding, Guide
from newton_lab.check.gauge import NEAR_ENOUGH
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
from newton_lab.models.measure import Site, Source, measure


class _Axes(NamedTuple):
    """f changes by curvatures[i]·t²/2 at t·rows[i]. They span the `free` variables."""

    rows: Array
    curvatures: Vector
    free: Mask


@attrs.frozen(kw_only=True, eq=False)
class Analysis:
    """f at a point. `eigenvalues` are the Hessian's in the free variables, in ascending order.

    `undetermined` are the variables along which f is level or has no curvature to measure, and
    `on_bounds` those that are not free: by name if f has names, as a formula does, else by index.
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
        """The largest eigenvalue over the smallest; infinite unless both are positive."""
        rows, curvatures, _ = self._axes
        if self.undetermined or not curvatures.size or curvatures[0] <= 0:
            return math.inf
        return float(
            self.eigenvalues[-1] * np.linalg.norm(rows / np.sqrt(curvatures)[:, None], 2) ** 2
        )

    @property
    def inverse_hessian(self) -> FullMatrix:
        """NaN for a variable on a bound. Raises `ValueError` if the Hessian may be singular."""
        if self.undetermined:
            raise ValueError(f"the Hessian is singular, so it has no inverse: {self._spectrum()}")
        rows, curvatures, free = self._axes
        return FullMatrix(np.where(np.outer(free, free), rows.T / curvatures @ rows, math.nan))

    @property
    def standard_errors(self) -> Vector:
        """√diag(H⁻¹), if f is a negative log-likelihood and x its minimum; NaN on a bound.

        Raises `ValueError` with the reason if the Hessian is not positive definite.
        """
        if self.undetermined or (self._axes.curvatures <= 0).any():
            is_level = self.undetermined and self.point_kind not in (
                PointKind.SADDLE,
                PointKind.MAXIMUM,
            )
            reason = (
                f"{spelled(self.undetermined)} not determined" if is_level else "x is no minimum"
            )
            flaw = "positive definite"
            if (self.eigenvalues > 0).all():
                flaw += " and the same at every step size, as at a kink or a flat bottom"
            raise ValueError(
                f"no standard errors: the Hessian is not {flaw}, so {reason}; {self._spectrum()}"
            )
        return np.sqrt(np.asarray(self.inverse_hessian).diagonal())

    def _spectrum(self) -> str:
        return f"its eigenvalues are {format_vector(self.eigenvalues, '.6g')}"

    def __str__(self) -> str:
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
    """Measure f's gradient and Hessian at x, and tell what kind of point it is within `bounds`."""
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
        guide = Guide(is_noisy=True, is_whole=True, doubts_gradient=check_gradient)
        found = examine(evaluator, point, NEAR_ENOUGH, guide)
        if found.verdict.status is Status.WRONG_GRADIENT:
            raise ValueError(found.verdict.message)
        return _analysis(found)


def _analysis(found: Finding) -> Analysis:
    site = found.site
    evaluator, free = site.evaluator, site.free
    is_supplied = _trusts_hessian(site)
    rows, matrix, is_steady = _measured(found, is_supplied)
    block, hessian = np.ix_(free, free), np.full((free.size, free.size), math.nan)
    if is_supplied:
        hessian = evaluator.hessian(site.x)
    else:
        duals = np.linalg.inv(rows[:, free] / site.sizes[free]) / site.sizes[free, None]
        hessian[block] = duals @ matrix @ duals.T
    curvatures, turn = np.linalg.eigh(matrix)
    loose = np.vstack([rows[~is_steady], (turn.T @ rows)[np.abs(curvatures) < FLAT]])
    return Analysis(
        x=site.x.copy(),
        fun=evaluator.start_fun,
        gradient=gradient_at(evaluator, site.x).copy(),
        hessian=FullMatrix(hessian),
        eigenvalues=np.asarray(np.linalg.eigvalsh(symmetric(hessian[block])), dtype=np.float64),
        point_kind=found.verdict.kind,
        undetermined=found.verdict.undetermined or evaluator.named(site.moved_by(loose)),
        on_bounds=evaluator.named(~free),
        axes=_Axes(turn.T @ rows, curvatures, free),
    )


def _measured(found: Finding, is_supplied: bool) -> tuple[Array, Array, Mask]:
    """Axes of the free variables, the Hessian on them, and on which of them it can be trusted."""
    site = found.site._replace(source=Source.HESSIAN) if is_supplied else found.site
    if not site.free.any():
        return site.coordinates(), np.empty((0, 0)), np.empty(0, dtype=bool)
    first = site.coordinates() if found.model is None else found.model.principal(site.sizes).axes
    if not is_supplied:
        measured = measured_hessian(site, first)
    elif model := next(measure(site, first), None):
        measured = model.axes, np.diag(model.bends), np.abs(model.bends) == 1
    else:
        measured = None
    if measured is None:
        raise ValueError("f is not finite right beside x, so it has no Hessian there")
    return measured


def _trusts_hessian(site: Site) -> bool:
    """A supplied one is taken, unless the check did without it and differences refute it."""
    if not site.evaluator.has_curvature or site.source is Source.HESSIAN:
        return site.evaluator.has_curvature
    if complaint := find_wrong_hessian(site.evaluator, site.x, site.sizes):
        warn_of_unused(complaint)
    return not complaint
