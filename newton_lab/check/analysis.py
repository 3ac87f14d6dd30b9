"""What the derivatives say about one point."""

import attrs
import numpy as np

from newton_lab.check.errors import steady_hessian
from newton_lab.check.finding import Finding, Guide
from newton_lab.check.gauge import NEAR_ENOUGH
from newton_lab.check.verdict import examine
from newton_lab.core.arrays import (
    Array,
    Function,
    Gradient,
    HessianProduct,
    Vector,
    VectorLike,
    norm,
    symmetric,
)
from newton_lab.core.matrix import FullMatrix, Hessian
from newton_lab.core.status import PointKind, Status, Variables, spelled
from newton_lab.core.steps import format_vector
from newton_lab.core.validation import as_point, require_dense_size
from newton_lab.evaluation.calls import Calls, Functions
from newton_lab.evaluation.differences import gradient_at
from newton_lab.evaluation.evaluator import Evaluator
from newton_lab.models.measure import Source, measure

# Axes are scaled to a curvature of 1 in magnitude where they have any; far less than that is none.
FLAT = 0.1


@attrs.frozen(kw_only=True, eq=False)
class Analysis:
    """f at a point. `eigenvalues` are the Hessian's, in ascending order.

    `undetermined` are the variables along which f is level, or has no curvature that can be
    measured: their names if f has any, as a formula does, and else their indices.
    """

    x: Vector
    fun: float
    gradient: Vector
    hessian: FullMatrix
    eigenvalues: Vector
    point_kind: PointKind
    undetermined: Variables
    _axes: Array = attrs.field(alias="axes", repr=False)
    _curvatures: Vector = attrs.field(alias="curvatures", repr=False)

    @property
    def ravine_index(self) -> float:
        """The largest eigenvalue over the smallest; infinite unless both are positive."""
        if self.undetermined or self._curvatures[0] <= 0:
            return float("inf")
        root = self._axes / np.sqrt(self._curvatures)[:, None]
        return float(self.eigenvalues[-1] * np.linalg.norm(root, 2) ** 2)

    @property
    def inverse_hessian(self) -> FullMatrix:
        """Raises `ValueError` if the Hessian cannot be told from a singular one."""
        if self.undetermined:
            raise ValueError(f"the Hessian is singular, so it has no inverse: {self._spectrum()}")
        return FullMatrix(self._axes.T / self._curvatures @ self._axes)

    @property
    def standard_errors(self) -> Vector:
        """√diag(H⁻¹), if f is a negative log-likelihood and x its minimum.

        Raises `ValueError` with the reason if the Hessian is not positive definite.
        """
        if self.undetermined or self._curvatures[0] <= 0:
            falls = self._curvatures[0] < -FLAT and self.point_kind is not PointKind.MINIMUM
            reason = (
                f"{spelled(self.undetermined)} not determined"
                if self.undetermined and not falls
                else "x is no minimum"
            )
            raise ValueError(
                f"no standard errors: the Hessian is not positive definite, so {reason}; "
                + self._spectrum()
            )
        return np.sqrt(np.asarray(self.inverse_hessian).diagonal())

    def _spectrum(self) -> str:
        return f"its eigenvalues are {format_vector(self.eigenvalues, '.6g')}"

    def __str__(self) -> str:
        remark = f"; {spelled(self.undetermined)} not determined" if self.undetermined else ""
        return (
            f"{self.point_kind} at {format_vector(self.x, '.8g')}: f = {self.fun:.10g}, "
            f"‖g‖ = {norm(self.gradient):.3g}\n"
            f"Hessian eigenvalues {format_vector(self.eigenvalues, '.6g')}, "
            f"ravine index {self.ravine_index:.6g}{remark}"
        )


def analyze(
    function: Function,
    x: VectorLike,
    *,
    gradient: Gradient | bool | None = None,
    hessian: Hessian | None = None,
    hessian_product: HessianProduct | None = None,
    vectorized: bool = False,
    check_gradient: bool = True,
) -> Analysis:
    """Measure f's gradient and Hessian at x, and tell what kind of point it is."""
    point = as_point(x, "x")
    require_dense_size("analyze", point.size)
    functions = Functions(function, gradient, hessian, vectorized, None, hessian_product)
    evaluator = Evaluator(Calls(functions), point)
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
    evaluator, x = site.evaluator, site.x
    if evaluator.has_curvature:
        site = attrs.evolve(site, source=Source.HESSIAN)
    start = site.coordinates() if found.model is None else found.model.principal(site.sizes).axes
    *_, model = None, *measure(site, start)
    measured = None
    if model and evaluator.has_curvature:
        axes, matrix, is_steady = model.axes, np.diag(model.bends), np.abs(model.bends) == 1
        hessian, gradient = evaluator.hessian(x), gradient_at(evaluator, x)
    elif model and (measured := steady_hessian(site, axes := model.principal(site.sizes).axes)):
        matrix, slopes, is_steady = measured
        duals = np.linalg.inv(axes / site.sizes) / site.sizes[:, None]
        hessian = duals @ matrix @ duals.T
        gradient = gradient_at(evaluator, x)
    else:
        raise ValueError("f is not finite right beside x, so it has no Hessian there")
    curvatures, turn = np.linalg.eigh(matrix)
    loose = np.vstack([axes[~is_steady], (turn.T @ axes)[np.abs(curvatures) < FLAT]])
    return Analysis(
        x=x.copy(),
        fun=evaluator.start_fun,
        gradient=gradient.copy(),
        hessian=FullMatrix(hessian),
        eigenvalues=np.asarray(np.linalg.eigvalsh(symmetric(hessian)), dtype=np.float64),
        point_kind=found.verdict.kind,
        undetermined=found.verdict.undetermined or site.moved_by(loose),
        axes=turn.T @ axes,
        curvatures=curvatures,
    )
