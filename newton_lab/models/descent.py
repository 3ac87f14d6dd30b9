"""Going downhill along the steps of a model, which learns on the way."""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from newton_lab.core.arrays import EPSILON, Vector, largest, seal
from newton_lab.evaluation.differences import gradient_at
from newton_lab.evaluation.evaluator import Evaluator
from newton_lab.evaluation.iterate import Iterate
from newton_lab.models.dense import DenseModel
from newton_lab.models.frame import SHORTEST_STEP, Frame
from newton_lab.models.step_rules import StepRule

# Biggs's correction needs a gain that has seven digits left, and changes y at most tenfold.
CLEAR_GAIN, MOST_CORRECTION = 1e7, 10.0
BIGGS = 3.5
FORWARD_SIGNAL, CENTRAL_SIGNAL = 10, 30
GAIN_SHARE = 0
LONGEST_FORWARD, LONGEST_CENTRAL = 1e-5, 0.1
# Principal axes cost n³, so with more variables than this they serve for several iterations.
FRESH_FRAME = 16


class Model(Protocol):
    """Curvature, as an inverse Hessian G."""

    def times(self, vector: Vector) -> Vector: ...
    def step(self, here: Iterate) -> Vector: ...
    def update(self, s: Vector, y: Vector) -> None: ...


class Terrain(NamedTuple):
    """What a descent is told of f. With no `gradient` it takes differences along its model's axes.

    `typical` is the size of each variable where it is near zero.
    """

    evaluator: Evaluator
    gradient: Callable[[Vector], Vector] | None
    typical: Vector
    noise: float = 0.0
    is_central: bool = False
    is_smooth: bool = True


class Descent:
    """It stands at `here`; its next step is `p`, which the model says will gain `promise`."""

    def __init__(
        self,
        terrain: Terrain,
        model: Model,
        rule: StepRule,
        x: Vector,
        gradient: Vector | None = None,
    ) -> None:
        self._terrain, self.model, self._rule = terrain, model, rule
        self._evaluator, self._frame = terrain.evaluator, None
        self._age, self._gain, self._slack = 0, 0.0, 0.0
        self._trial: Iterate | None = None
        self.guess = 1.0
        self._stand(self._iterate(x, gradient))

    def advance(self) -> tuple[float, Vector] | None:
        """Take a step, and give its alpha and p; None if there is no way down."""
        here, p = self.here, self.p
        if not self.promise > 0:
            return None
        self.guess, self._trial = 1 / max(1.0, self.length), None
        alpha = self._rule(self)
        x = self._evaluator.along(here.x, p, alpha)
        self._gain = here.fun - self._evaluator.value(x)
        if not self._gain > 0:
            return None
        there = self._trial if self._trial and self._trial.x is x else self._iterate(x)
        self.model.update(*self._secant(here, there))
        self._stand(there)
        return alpha, p

    def value(self, alpha: float) -> float:
        if alpha == 0:
            return self.here.fun
        return self._evaluator.value(self._evaluator.along(self.here.x, self.p, alpha))

    def slope(self, alpha: float) -> float:
        if alpha == 0:
            return -2 * self.promise
        self._trial = self._iterate(self._evaluator.along(self.here.x, self.p, alpha))
        return float(self._trial.gradient.dot(self.p))

    def _stand(self, here: Iterate) -> None:
        self.here, self.p = here, seal(self.model.step(here))
        self.promise = -float(self.p.dot(here.gradient)) / 2
        self.length = largest(self.p / here.sizes)

    def _iterate(self, x: Vector, gradient: Vector | None = None) -> Iterate:
        terrain, fun = self._terrain, self._evaluator.value(x)
        sizes = np.maximum(np.abs(x), terrain.typical)
        if gradient is None and terrain.gradient is not None:
            gradient = terrain.gradient(x)
        if gradient is None:
            gradient = self._differences(x, fun, sizes)
        return Iterate(x, fun, gradient, sizes)

    def _differences(self, x: Vector, fun: float, sizes: Vector) -> Vector:
        terrain, model = self._terrain, self.model
        if not isinstance(model, DenseModel):
            return gradient_at(self._evaluator, x)
        if self._frame is None or self._age * FRESH_FRAME >= len(model.root):
            self._frame, self._age = Frame.of(model.root, sizes), 0
        self._age += 1
        noise = max(terrain.noise, EPSILON * (abs(fun) + self._slack))
        signal = max(
            noise * (CENTRAL_SIGNAL if terrain.is_central else FORWARD_SIGNAL),
            GAIN_SHARE * self._gain,
        )
        longest = LONGEST_CENTRAL if terrain.noise else LONGEST_FORWARD
        steps = np.clip(math.sqrt(signal) * self._frame.spans, SHORTEST_STEP, longest)
        gradient = self._frame.gradient(self._evaluator, x, steps, terrain.is_central)
        # Rounding x changes f too, and where f tends to zero that is most of its noise.
        self._slack = float(np.abs(gradient).dot(np.abs(x)))
        return gradient

    def _secant(self, here: Iterate, there: Iterate) -> tuple[Vector, Vector]:
        s, y = there.x - here.x, there.gradient - here.gradient
        noise = max(self._terrain.noise, EPSILON * abs(here.fun))
        if self._terrain.is_smooth and self._gain > CLEAR_GAIN * noise and (sy := s.dot(y)) > 0:
            # f's values give the curvature at the step's end, not its mean (after Biggs 1971).
            excess = (2 * self._gain + s.dot(here.gradient) + s.dot(there.gradient)) / sy
            y *= min(max(1 + BIGGS * excess, 1 / MOST_CORRECTION), MOST_CORRECTION)
        return s, y


CAP = 1
QUAD, FARTHEST, OVER = 0.01, 100, 10


class SlopeDescent(Descent):
    """Where two values and slopes show a parabola, it goes on from its minimum, unevaluated.

    That gives the exact line search on which conjugate directions depend, for nothing. `here` is
    then the last point that was evaluated, and `p` starts from `_base`.
    """

    _base: Iterate

    def advance(self) -> tuple[float, Vector] | None:
        here = self.here
        for _ in range(5):
            base, p = self._base, self.p
            if not self.promise > 0:
                break
            alpha = 1 / max(1.0, self.length / CAP)
            x = self._evaluator.along(base.x, p, alpha)
            change, slope = self._evaluator.value(x) - base.fun, -2 * self.promise * alpha
            if not change < -OVER * slope:
                break
            there = self._iterate(x)
            s, y = p if alpha == 1 else alpha * p, there.gradient - base.gradient
            bend = float(s.dot(y))
            misfit = abs(change - slope - bend / 2)
            if bend > 0 and misfit <= QUAD * bend / 2 + 4 * EPSILON * abs(base.fun):
                self.model.update(s, y)
                t = min(-slope / bend, FARTHEST)
                fun = base.fun + t * (slope + t * bend / 2)
                self._stand(
                    Iterate(
                        seal(self._evaluator.box.move(base.x, t * s)),
                        fun,
                        base.gradient + t * y,
                        there.sizes,
                    )
                )
            elif there.fun < here.fun and change < 1e-4 * slope and bend > -0.1 * slope:
                self._gain = -change
                self.model.update(*self._secant(base, there))
                self._stand(there)
            else:
                break
            if there.fun < here.fun:
                self.here = there
                return (alpha, p) if base is here else (1.0, seal(x - here.x))
            self.here = here
        if self._base is not here:
            self._stand(here)
        return super().advance()

    def _stand(self, here: Iterate) -> None:
        super()._stand(here)
        self._base = here
