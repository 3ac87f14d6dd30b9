"""Going downhill along the steps of a model, which learns on the way."""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from newton_lab.core.arrays import EPSILON, Vector, largest, seal
from newton_lab.evaluation.box import Box
from newton_lab.evaluation.differences import gradient_at
from newton_lab.evaluation.evaluator import Evaluator
from newton_lab.evaluation.iterate import Iterate
from newton_lab.models.dense import DenseModel
from newton_lab.models.frame import Frame
from newton_lab.models.step_rules import ENOUGH

# A cubic through two values and slopes has its curvature at the step's end for the weight 3
# (Biggs 1971); the next step lies a little further on. The correction needs a gain that has seven
# digits left, and changes y at most tenfold.
BIGGS, CLEAR_GAIN, MOST_CORRECTION = 3.5, 1e7, 10.0
# Over a difference step f is to rise by this many times its noise: forward, and central.
FORWARD_SIGNAL, CENTRAL_SIGNAL = 10.0, 30.0
# The longest difference step, relative to x: where f seems clean, and where its noise is known.
LONGEST_IF_CLEAN, LONGEST_IN_NOISE = 1e-5, 0.1
# A slope along a step is a difference over this last part of it.
SHORT = 1e-3
# Principal axes cost n³, so with more variables than this they serve for several iterations.
FRESH_FRAME = 16
# A line is a parabola if its two slopes give the change of f to this part of the bend.
PARABOLA = 0.01
# Its minimum is believed up to this many steps out; a trial may rise by this many times its slope.
FARTHEST, OVERSHOOT = 100.0, 10.0
# Wolfe's second condition: a step must take this part of the slope away.
FLATTER = 0.1
# After this many trials in a row above the last point, the unevaluated one is not to be trusted.
MOST_MISSES = 5


class Model(Protocol):
    """Curvature, as an inverse Hessian G."""

    @property
    def diagonal(self) -> Vector: ...
    def times(self, vector: Vector) -> Vector: ...
    def step(self, here: Iterate, box: Box) -> Vector: ...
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
    """It stands at `here`. Its next step `p` has a relative `length`, and should gain `promise`.

    To its step rule it is the line along that step.
    """

    def __init__(
        self,
        terrain: Terrain,
        model: Model,
        rule: "Callable[[Descent], float]",
        x: Vector,
        gradient: Vector | None = None,
    ) -> None:
        self._terrain, self._model, self._rule = terrain, model, rule
        self._evaluator, self._box = terrain.evaluator, terrain.evaluator.box
        self._frame: Frame | None = None
        self._trial: Iterate | None = None
        self._age, self._slack, self.guess = 0, 0.0, 1.0
        self._stand(self._iterate(x, gradient))

    def advance(self) -> tuple[float, Vector] | None:
        """Take a step, and give its alpha and p; None if there is no way down."""
        here, p = self.here, self.p
        if not self.promise > 0:
            return None
        self.guess, self._trial = 1 / max(1.0, self.length), None
        alpha = self._rule(self)
        x = self._evaluator.along(here.x, p, alpha)
        if not self._evaluator.value(x) < here.fun:
            return None
        there = self._trial if self._trial and self._trial.x is x else self._iterate(x)
        s = self._learn(here, there)
        self._stand(there)
        return (alpha, p) if self._box.bounds is None else (alpha, s / alpha)

    def value(self, alpha: float) -> float:
        if alpha == 0:
            return self.here.fun
        return self._evaluator.value(self._evaluator.along(self.here.x, self.p, alpha))

    def slope(self, alpha: float) -> float:
        if alpha == 0:
            return -2 * self.promise
        if self._terrain.gradient is None:  # one value, where a whole gradient takes n
            return (self.value(alpha) - self.value(alpha - SHORT * alpha)) / (SHORT * alpha)
        self._trial = self._iterate(self._evaluator.along(self.here.x, self.p, alpha))
        return float(self._trial.gradient.dot(self.p))

    def _stand(self, here: Iterate) -> None:
        self.here, self.p = here, seal(self._model.step(here, self._box))
        self.promise = -float(self.p.dot(here.gradient)) / 2
        self.length = largest(self.p / here.sizes)

    def _iterate(self, x: Vector, gradient: Vector | None = None) -> Iterate:
        terrain, fun = self._terrain, self._evaluator.value(x)
        sizes = np.maximum(np.abs(x), terrain.typical)
        if gradient is None:
            gradient = terrain.gradient(x) if terrain.gradient else self._differences(x, fun, sizes)
        return Iterate(x, fun, gradient, sizes)

    def _differences(self, x: Vector, fun: float, sizes: Vector) -> Vector:
        terrain, model = self._terrain, self._model
        if not isinstance(model, DenseModel):
            return gradient_at(self._evaluator, x)
        if self._frame is None or self._age * FRESH_FRAME >= len(model.root):
            self._frame, self._age = Frame.of(model.root, sizes), 0
        self._age += 1
        noise = max(terrain.noise, EPSILON * (abs(fun) + self._slack))
        multiple = math.sqrt(noise * (CENTRAL_SIGNAL if terrain.is_central else FORWARD_SIGNAL))
        longest = LONGEST_IN_NOISE if terrain.noise else LONGEST_IF_CLEAN
        gradient = self._frame.gradient(self._evaluator, x, multiple, longest, terrain.is_central)
        # Rounding x changes f too, and where f tends to zero that is most of its noise.
        self._slack = float(np.abs(gradient).dot(np.abs(x)))
        return gradient

    def _learn(self, here: Iterate, there: Iterate) -> Vector:
        s, y, gain = there.x - here.x, there.gradient - here.gradient, here.fun - there.fun
        noise = max(self._terrain.noise, EPSILON * abs(here.fun))
        if self._terrain.is_smooth and gain > CLEAR_GAIN * noise and (sy := float(s.dot(y))) > 0:
            excess = 2 * (gain + float(s.dot(here.gradient))) / sy + 1
            y *= min(max(1 + BIGGS * excess, 1 / MOST_CORRECTION), MOST_CORRECTION)
        self._model.update(s, y)
        return s


class SlopeDescent(Descent):
    """Where two values and slopes show a parabola, it goes on from its minimum, unevaluated.

    That gives the exact line search on which conjugate directions depend, for nothing. `here` is
    then the last point that was evaluated, and `p` starts from `_base`.
    """

    def advance(self) -> tuple[float, Vector] | None:
        here = self.here
        for _ in range(MOST_MISSES):
            if (there := self._try(here)) is None:
                break
            if there.fun < here.fun:
                self.here = there
                return 1.0, seal(there.x - here.x)
        if self._base is not here:
            self._stand(here)
        return super().advance()

    def _try(self, here: Iterate) -> Iterate | None:
        """Evaluate at the end of the step, and stand where that leads; None if it leads nowhere."""
        base, alpha = self._base, 1 / max(1.0, self.length)
        if not self.promise > 0:
            return None
        x = self._evaluator.along(base.x, self.p, alpha)
        s, change = x - base.x, self._evaluator.value(x) - base.fun
        if not change < -OVERSHOOT * min(slope := float(s.dot(base.gradient)), 0.0) > 0:
            return None
        there = self._iterate(x)
        bend = float(s.dot(y := there.gradient - base.gradient))
        allowed = PARABOLA * bend / 2 + 4 * EPSILON * abs(base.fun)
        if bend > 0 and abs(change - slope - bend / 2) <= allowed:
            self._model.update(s, y)
            t = min(-slope / bend, FARTHEST)
            if t > 1 and self._box.bounds is not None:
                below, above = self._box.gaps(base.x)
                t = max(
                    1.0, min(t, float(np.fmin.reduce(np.where(s > 0, above, below) / np.abs(s))))
                )
            least = seal(self._box.move(base.x, t * s)) if t != 1 else x
            fun = base.fun + t * (slope + t * bend / 2)
            self._stand(Iterate(least, fun, base.gradient + t * y, there.sizes))
        elif there.fun < here.fun and change < ENOUGH * slope and bend > -FLATTER * slope:
            self._learn(base, there)
            self._stand(there)
        else:
            return None
        self.here = here
        return there

    def _stand(self, here: Iterate) -> None:
        super()._stand(here)
        self._base = here
