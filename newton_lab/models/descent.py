"""Descend on f by line searches along the steps of a quasi-Newton or Newton model.

One iteration takes the model's step p = −G·g, where G is an inverse Hessian and g the gradient,
finds a multiple alpha of it, and updates the model with s = Δx and y = Δg.

Before the update, y is scaled as Biggs proposed. sᵀy is the mean curvature over the step, and the
cubic through both values and both derivatives tells how the curvature at the step's end differs:

    y ← y·(1 + w·e),   e = 2·(f(x) − f(x + s) + sᵀg) / sᵀy + 1,

where e is 0 on a parabola. The caller decides when to stop.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from newton_lab.core.arrays import EPSILON, Vector, largest, seal
from newton_lab.evaluation.differences import gradient_at
from newton_lab.evaluation.evaluator import Evaluator
from newton_lab.evaluation.scaling import MIN_DIFFERENCE_STEP, Scaling
from newton_lab.models.bfgs import FactoredBfgs
from newton_lab.models.model import InverseHessian, Iterate
from newton_lab.models.principal_axes import PrincipalAxes

# The weight w. With 3 the curvature is that at the step's end; the next step lies a little beyond.
BIGGS_WEIGHT = 3.5
# y is scaled only if the step reduced f by this many times its noise, or e would be mostly error.
BIGGS_MIN_REDUCTION = 1e7
# y is scaled up or down by at most this factor.
BIGGS_MAX_FACTOR = 10.0
# Over a forward difference d, dᵀHd is to be this many times the noise of f.
FORWARD_SIGNAL_TO_NOISE = 10.0
# Over a central difference, which the curvature does not bias, it is to be this many times.
CENTRAL_SIGNAL_TO_NOISE = 30.0
# The longest relative step of a difference if f has no known noise.
MAX_GRADIENT_STEP = 1e-5
# The longest relative step of a difference if f is noisy.
MAX_NOISY_GRADIENT_STEP = 0.1
# Without a gradient, the derivative along a step is a difference over this last fraction of it.
LINE_DIFFERENCE_FRACTION = 1e-3
# The eigenvectors of G cost n³ operations, so they are found once in about n / 16 iterations.
AXES_REFRESH_SIZE = 16


class Oracle(NamedTuple):
    """What a descent is told about f.

    If `gradient` is None, the descent takes finite differences. With dense BFGS they suit the
    standard deviation `noise` of f's values, and are central if `is_central`. With other models
    they are plain central differences. `scaling` gives each variable's typical magnitude at a
    point. Biggs's scaling is used only if f `is_smooth`.
    """

    evaluator: Evaluator
    gradient: Callable[[Vector], Vector] | None
    scaling: Scaling
    noise: float = 0.0
    is_central: bool = False
    is_smooth: bool = True


class Descent:
    """A descent that is at the iterate `here`, and whose next step is `p`.

    The model predicts that p lowers f by `predicted_reduction`. `step_length` is the size of p, not
    alpha: the largest change of a variable in p, relative to its scale. `line_search` is called
    with the descent itself, reads `value`, `slope` and the first trial `guess` from it, and returns
    alpha.
    """

    def __init__(
        self,
        oracle: Oracle,
        model: InverseHessian,
        line_search: "Callable[[Descent], float]",
        x: Vector,
        gradient: Vector | None = None,
    ) -> None:
        self._oracle, self._model, self._line_search = oracle, model, line_search
        self._evaluator, self._box = oracle.evaluator, oracle.evaluator.box
        self._axes: PrincipalAxes | None = None
        self._last_trial: Iterate | None = None
        self._axes_age, self._x_sensitivity = 0, 0.0
        self._move_to(self._iterate_at(x, gradient))

    def advance(self) -> tuple[float, Vector] | None:
        """Take one step and return its alpha and direction, or return None if f does not fall.

        The direction is the change of x over alpha, which is p unless a bound cuts the step.
        """
        here, p = self.here, self.p
        if not self.predicted_reduction > 0:
            return None
        self._last_trial = None
        alpha = self._line_search(self)
        x = self._evaluator.along(here.x, p, alpha)
        if not self._evaluator.value(x) < here.fun:
            return None
        trial = self._last_trial
        there = trial if trial and trial.x is x else self._iterate_at(x)
        s = self._update_model(here, there)
        self._move_to(there)
        return (alpha, p) if self._box.bounds is None else (alpha, s / alpha)

    def value(self, alpha: float) -> float:
        """Return f at x + alpha·p, projected onto the bounds."""
        if alpha == 0:
            return self.here.fun
        return self._evaluator.value(self._evaluator.along(self.here.x, self.p, alpha))

    def slope(self, alpha: float) -> float:
        """Return the derivative of f along p at that point."""
        if alpha == 0:
            return -2 * self.predicted_reduction
        if self._oracle.gradient is None:  # this takes one value, where a whole gradient takes n
            h = LINE_DIFFERENCE_FRACTION * alpha
            return (self.value(alpha) - self.value(alpha - h)) / h
        self._last_trial = self._iterate_at(self._evaluator.along(self.here.x, self.p, alpha))
        return float(self._last_trial.gradient.dot(self.p))

    def _move_to(self, here: Iterate) -> None:
        """Make this the current iterate, and compute the next step from it."""
        self.here, self.p = here, seal(self._model.step(here, self._box))
        self.predicted_reduction = -float(self.p.dot(here.gradient)) / 2
        self.step_length = largest(self.p / here.x_scale)
        self.guess = 1 / max(1.0, self.step_length)

    def _iterate_at(self, x: Vector, gradient: Vector | None = None) -> Iterate:
        """Return the iterate at x, evaluating the gradient unless it is passed in."""
        oracle, fun = self._oracle, self._evaluator.value(x)
        x_scale = oracle.scaling.at(x)
        if gradient is None:
            gradient = oracle.gradient(x) if oracle.gradient else self._differences(x, fun, x_scale)
        if oracle.gradient and self._box.bounds and (is_steep := np.isinf(gradient)).any():
            # The derivative of x·log x is infinite on its bound, so it is taken just inside.
            inward = self._box.inward(x, MIN_DIFFERENCE_STEP * x_scale * is_steep)
            gradient = np.where(is_steep, oracle.gradient(self._box.move(x, inward)), gradient)
        return Iterate(x, fun, gradient, x_scale)

    def _differences(self, x: Vector, fun: float, x_scale: Vector) -> Vector:
        """Return a finite-difference gradient, along the eigenvectors of G if G is dense BFGS."""
        oracle, model = self._oracle, self._model
        if not isinstance(model, FactoredBfgs):
            return gradient_at(self._evaluator, x)
        if self._axes is None or self._axes_age * AXES_REFRESH_SIZE >= len(model.factor):
            self._axes, self._axes_age = PrincipalAxes.of(model.factor, x_scale), 0
        self._axes_age += 1
        noise = max(oracle.noise, EPSILON * (abs(fun) + self._x_sensitivity))
        signal = noise * (CENTRAL_SIGNAL_TO_NOISE if oracle.is_central else FORWARD_SIGNAL_TO_NOISE)
        max_step = MAX_NOISY_GRADIENT_STEP if oracle.noise else MAX_GRADIENT_STEP
        g = self._axes.gradient(self._evaluator, x, math.sqrt(signal), max_step, oracle.is_central)
        # Rounding x changes f too, and where f tends to zero that is most of its noise.
        self._x_sensitivity = float(np.abs(g).dot(np.abs(x)))
        return g

    def _update_model(self, here: Iterate, there: Iterate) -> Vector:
        """Update the model with the step between two iterates, and return that step."""
        s, y, reduction = there.x - here.x, there.gradient - here.gradient, here.fun - there.fun
        is_clear = reduction > BIGGS_MIN_REDUCTION * max(
            self._oracle.noise, EPSILON * abs(here.fun)
        )
        if self._oracle.is_smooth and is_clear and (sy := float(s.dot(y))) > 0:
            e = 2 * (reduction + float(s.dot(here.gradient))) / sy + 1
            y *= min(max(1 + BIGGS_WEIGHT * e, 1 / BIGGS_MAX_FACTOR), BIGGS_MAX_FACTOR)
        self._model.update(s, y)
        return s
