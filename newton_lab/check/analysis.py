"""What the derivatives say about one point."""

import attrs
import numpy as np

from newton_lab.check.verdict import NEAR_ENOUGH, Examination
from newton_lab.core.arrays import Array, Function, Gradient, Vector, VectorLike, norm, symmetric
from newton_lab.core.matrix import FullMatrix, Hessian
from newton_lab.core.status import PointKind, Status
from newton_lab.core.steps import format_vector
from newton_lab.core.validation import as_point, require_dense_size
from newton_lab.evaluation.calls import Calls, Functions
from newton_lab.evaluation.evaluator import Evaluator
from newton_lab.evaluation.noise import measure_noise
from newton_lab.evaluation.objective import Objective
from newton_lab.evaluation.stencils import either_side
from newton_lab.models import measure
from newton_lab.models.local import Frame, LocalModel


@attrs.frozen(kw_only=True, eq=False)
class Analysis:
    """f at a point. `eigenvalues` are the Hessian's, in ascending order."""

    x: Vector
    fun: float
    gradient: Vector
    hessian: FullMatrix
    eigenvalues: Vector
    point_kind: PointKind
    _model: LocalModel = attrs.field(alias="model", repr=False)

    @property
    def ravine_index(self) -> float:
        """The largest eigenvalue over the smallest; infinite unless both are positive."""
        if not self._model.rises.all():
            return float("inf")
        return float(self.eigenvalues[-1] * np.linalg.norm(self._model.inverse_root, 2) ** 2)

    @property
    def inverse_hessian(self) -> FullMatrix:
        """Raises `ValueError` if the Hessian cannot be told from a singular one."""
        model = self._model
        if model.is_flat.any():
            raise ValueError(f"the Hessian is singular, so it has no inverse: {self._spectrum()}")
        return FullMatrix(model.axes.T / model.curvatures @ model.axes)

    @property
    def standard_errors(self) -> Vector:
        """√diag(H⁻¹), if f is a negative log-likelihood and x its minimum.

        Raises `ValueError` with the reason if the Hessian is not positive definite.
        """
        if not self._model.rises.all():
            falls = (self._model.curvatures < -self._model.error).any()
            reason = "x is no minimum" if falls else "a combination of variables is not determined"
            raise ValueError(
                f"no standard errors: the Hessian is not positive definite, so {reason}; "
                + self._spectrum()
            )
        return np.sqrt(np.asarray(self.inverse_hessian).diagonal())

    def _spectrum(self) -> str:
        return f"its eigenvalues are {format_vector(self.eigenvalues, '.6g')}"

    def __str__(self) -> str:
        return (
            f"{self.point_kind} at {format_vector(self.x, '.8g')}: f = {self.fun:.10g}, "
            f"‖g‖ = {norm(self.gradient):.3g}\n"
            f"Hessian eigenvalues {format_vector(self.eigenvalues, '.6g')}, "
            f"ravine index {self.ravine_index:.6g}"
        )


def analyze(
    function: Function,
    x: VectorLike,
    *,
    gradient: Gradient | bool | None = None,
    hessian: Hessian | None = None,
    vectorized: bool = False,
) -> Analysis:
    """Measure f's gradient and Hessian at x, and tell what kind of point it is."""
    point = as_point(x, "x")
    require_dense_size("analyze", point.size)
    calls = objective = Objective(
        Evaluator(Calls(Functions(function, gradient, hessian, vectorized)), point)
    )
    with np.errstate(all="ignore"):
        fun = objective.value(point)
        if not np.isfinite(fun):
            raise ValueError(f"f is {objective.start_fun} at x, so there is nothing to analyse")
        frame = Frame(objective.sizes(point), np.eye(point.size))
        found = Examination(objective, point, NEAR_ENOUGH, frame)
        if found.verdict.status is Status.WRONG_GRADIENT:
            raise ValueError(found.verdict.message)
        model = found.model
        if calls.has_hessian:
            model = measure.from_hessian(objective, point)
        elif model is not None and not model.is_flat.any():
            model = _refined(objective, model)
        if model is None:
            raise ValueError("f is not finite right beside x, so it has no Hessian there")
        matrix = objective.hessian(point) if calls.has_hessian else _hessian_of(model)
        return Analysis(
            x=point.copy(),
            fun=fun,
            gradient=objective.gradient(point).copy(),
            hessian=FullMatrix(matrix),
            eigenvalues=np.asarray(np.linalg.eigvalsh(symmetric(matrix)), dtype=np.float64),
            point_kind=found.verdict.kind,
            model=model,
        )


def _refined(objective: Objective, model: LocalModel) -> LocalModel:
    """A verdict needs three digits of the Hessian; a report deserves about seven."""
    x, frame = model.x, model.frame()
    steps = measure.fitted_steps(objective, x, frame, 1e8 * measure_noise(objective, x))[0]
    directions, fun = frame.directions * steps[:, None], objective.value(x)

    def second_differences(moves: Array) -> Vector:
        up, down = either_side(objective, x, moves)
        return np.asarray((up - fun) + (down - fun))

    if objective.has_gradient:
        changes = [objective.gradient(x + d) - objective.gradient(x - d) for d in directions]
        matrix = symmetric(np.array(changes) @ directions.T / 2)
    else:
        diagonal, (i, j) = second_differences(directions), np.triu_indices(x.size, 1)
        matrix = np.diag(diagonal)
        crossed = second_differences(directions[i] + directions[j]) - diagonal[i] - diagonal[j]
        matrix[i, j] = matrix[j, i] = crossed / 2
    slopes = directions @ objective.gradient(x)
    finer = LocalModel.diagonalize(x, model.sizes, directions, slopes, matrix, 1e-300, model.error)
    return finer or model


def _hessian_of(model: LocalModel) -> Array:
    duals = np.linalg.inv(model.axes / model.sizes) / model.sizes[:, None]
    return np.asarray(duals * model.curvatures @ duals.T)
