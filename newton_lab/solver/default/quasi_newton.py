"""The descent when there is no Hessian: BFGS, restarted from each measured one."""

import attrs
import numpy as np

from newton_lab.check.verdict import Evidence, Examination
from newton_lab.core.arrays import Array, Vector, largest
from newton_lab.core.matrix import FullMatrix
from newton_lab.methods.quasi_newton.bfgs import BfgsMethod
from newton_lab.models.local import Frame, LocalModel
from newton_lab.search.goldstein import Goldstein
from newton_lab.search.line import LineSearch
from newton_lab.solver.default.differences import AdaptiveDifferences
from newton_lab.solver.default.position import Descending, Ending, Position


@attrs.frozen
class _Pace:
    """`first_stop`: the step, relative to x, at which the first Hessian is measured."""

    search: Goldstein
    first_stop: float
    steps_per_variable: int


# Without a gradient, a trial of the line search is cheap beside an iteration, and a Hessian dear.
_WITH_GRADIENT = _Pace(Goldstein(low=0.0, high=0.85), first_stop=3e-2, steps_per_variable=5)
_WITHOUT_GRADIENT = _Pace(Goldstein(low=0.4, high=0.6), first_stop=1e-2, steps_per_variable=6)
# A measured model still holds after a move of this part of x, if G has stayed within a factor of 2.
_MODEL_RANGE = 0.1


@attrs.define(slots=False, eq=False)
class _EagerBfgs(BfgsMethod):
    """BFGS with a capped step, and two cures for its slowness to enlarge G.

    On CUTEst with a gradient they save about 11% and 4% of the evaluations.
    """

    cap: float = 1.0
    gain: float = attrs.field(default=0.0, init=False)

    def get_alpha(self, xk: Vector, pk: Vector) -> float:
        fun, alpha = self.function(xk), super().get_alpha(xk, pk)
        self.gain = fun - self.step_along(xk, pk, alpha).fun
        return alpha

    def _guess_alpha(self, xk: Vector, pk: Vector) -> float:
        return self.cap / max(self.cap, largest(pk / self._objective.sizes(xk)))

    def generate_g(
        self, prev_x: Vector, prev_w: Vector, prev_g: FullMatrix, prev_dx: Vector, next_w: Vector
    ) -> FullMatrix:
        s, y = prev_dx, prev_w - next_w
        # f's values give the curvature just past the step's end, not its mean (after Biggs 1971).
        if self.gain > 1e-9 * abs(self._objective.best_fun):
            y = y * np.clip(1 + 3.5 * (2 * self.gain - (prev_w + next_w) @ s) / (s @ y), 0.1, 10)
        g, v = super().generate_g(prev_x, y, prev_g, s, 0 * y), prev_g @ y
        sy, vy = s @ y, v @ y
        if not 0 < vy < sy:
            return g
        # G was too small along y. Then SR1 stays positive definite, and this is the way to it.
        to_sr1 = s / sy - v / vy
        return g + FullMatrix.outer(to_sr1, to_sr1) * (min(float(vy / (sy - vy)), 100) * vy)


class QuasiNewtonDescent:
    """It hands back early once: the Hessian that the end check needs also speeds the last steps."""

    def __init__(
        self, position: Position, inverse_hessian: Array, cap: float, search: LineSearch | None
    ) -> None:
        self._position, self._objective, self._cap = position, position.objective, cap
        self._has_gradient = self._objective.has_gradient
        self._pace = _WITH_GRADIENT if self._has_gradient else _WITHOUT_GRADIENT
        self._search = search or self._pace.search
        self._model: LocalModel | None = None
        self._has_stalled = self._was_as_promised = False
        self._inverse: Array = np.eye(position.x.size)
        self._adopt(inverse_hessian)

    def descend(self, tolerance: float) -> Descending:
        position, pace = self._position, self._pace
        options = {"first_matrix": self._inverse, "line_search": self._search, "cap": self._cap}
        bfgs, gradient = (
            position.borrow(_EagerBfgs, **options),
            self._objective.gradient(position.x),
        )
        for count, step in enumerate(position.follow(bfgs, "bfgs")):
            yield step
            ratio = float(-2 * bfgs.gain / (gradient @ step.p))
            is_whole = step.alpha == 1 and abs(ratio - 1) < 0.1
            self._was_as_promised = is_whole and position.bears_out(step, ratio)
            self._adopt(np.asarray(bfgs.inverse_hessian))
            if self._frame.curvatures is not None:
                position.resize(self._frame.hessian.diagonal())
            gradient = self._objective.gradient(position.x)
            p = self._inverse @ gradient
            decrease = float(p @ gradient) / 2
            is_first_stop = self._model is None and largest(p / position.sizes) <= pace.first_stop
            if is_first_stop and decrease <= 0.01 * position.fallen:
                return Ending.ARRIVED
            if position.is_within(tolerance, p, decrease):
                return Ending.ARRIVED
            if count >= 5 + pace.steps_per_variable * gradient.size:
                return Ending.OVERDUE
        self._has_stalled = True
        return Ending.STALLED

    def examine(self, ending: Ending) -> Examination:
        objective, position, model = self._objective, self._position, self._model
        x, eps, frame = (
            position.x,
            position.eps,
            Frame.of_inverse_hessian(self._inverse, position.sizes),
        )
        if (
            ending is Ending.ARRIVED
            and model is not None
            and frame.curvatures is not None
            and largest((x - model.x) / position.sizes) < _MODEL_RANGE
            and model.agrees_with(frame.hessian, 2.0)
        ):
            # Without a gradient the test against f costs next to nothing, so it is never skipped.
            predicts_f = self._was_as_promised and self._has_gradient
            moved = model.moved_to(x, objective.gradient(x), frame.hessian)
            return Examination(objective, x, eps, evidence=Evidence(moved, predicts_f, predicts_f))
        found = Examination(objective, x, eps, frame, passes=1)
        # Further passes along the flat axes are paid for only where the run may be over.
        if (model := found.model) is None or not model.is_flat.any():
            return found
        if ending is Ending.STALLED or position.is_within(eps, model.newton_step, model.decrease):
            return Examination(objective, x, eps, model.frame(), passes=2)
        return found

    def learn(self, found: Examination, model: LocalModel) -> None:
        self._model, objective = model, self._objective
        if not self._has_gradient and isinstance(objective.differences, AdaptiveDifferences):
            objective.differences = AdaptiveDifferences(
                noise=found.noise, noise_at=found.fun, is_central=self._has_stalled
            )
            objective.set_gradient(model.x, model.gradient)
        root = model.inverse_root
        if not model.rises.all():
            # The model has no minimum, so its step is held to x's size along each axis.
            frame = model.frame()
            assert frame.curvatures is not None
            slopes = np.abs(frame.directions @ objective.gradient(model.x))
            root = frame.directions / np.sqrt(frame.curvatures + slopes / self._cap)[:, None]
        self._adopt(root.T @ root)

    def _adopt(self, inverse_hessian: Array) -> None:
        if np.isfinite(inverse_hessian).all():
            self._inverse = inverse_hessian
        self._frame = Frame.of_inverse_hessian(self._inverse, self._position.sizes)
        if isinstance(differences := self._objective.differences, AdaptiveDifferences):
            self._objective.differences = attrs.evolve(differences, frame=self._frame)
