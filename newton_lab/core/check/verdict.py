"""Is x a local minimiser? The Newton model answers; where it is unsure, f itself is asked."""

import functools
import math

import attrs
import numpy as np

from newton_lab.core.arrays import Vector, generic_direction, largest
from newton_lab.core.check import krylov, measure, messages
from newton_lab.core.check.derivatives import find_wrong_gradient
from newton_lab.core.check.model import Frame, LocalModel
from newton_lab.core.check.noise import measure_noise
from newton_lab.core.check.probes import Ray, Shape, poll, walk
from newton_lab.core.objective import Objective
from newton_lab.core.status import Verdict

# x counts as a minimiser within eps of one, or within this: four digits of each variable.
NEAR_ENOUGH = 1e-4
# A change of f counts if it is this many times the noise.
SIGNIFICANT = 10.0
# Up to these sizes a whole Hessian costs no more than the matrix-free check.
DENSE_WITH_GRADIENT, DENSE_WITHOUT = 20, 50


@attrs.frozen(eq=False)
class Examination:
    """A verdict, with what a solver needs to go on: the model, and any lower point that was found.

    `is_rough` says that f has a kink, stairs or ripples at x, so that the model is of little use.
    """

    verdict: Verdict
    model: LocalModel | None = None
    lower: Vector | None = None
    noise: float | None = None
    is_rough: bool = False


def examine(objective: Objective, x: Vector, eps: float, frame: Frame | None = None) -> Examination:
    """Judge x. A `frame` near the Hessian's axes saves evaluations, and asks for the dense check."""
    return _Examiner(objective, x, max(eps, NEAR_ENOUGH), frame).examine()


class _Examiner:
    def __init__(self, objective: Objective, x: Vector, tolerance: float, frame: Frame | None):
        self.objective, self.x, self.tolerance, self.frame = objective, x, tolerance, frame
        self.fun, self.sizes = objective.value(x), objective.sizes(x)
        self.is_rough = False

    @functools.cached_property
    def noise(self) -> float:
        return measure_noise(self.objective, self.x)

    def examine(self) -> Examination:
        model = self._measure()
        verdict, lower = (messages.at_edge(), None) if model is None else self._judge(model)
        return Examination(verdict, model, lower, vars(self).get("noise"), self.is_rough)

    def _measure(self) -> LocalModel | None:
        objective, x, calls = self.objective, self.x, self.objective.calls
        if calls.has_hessian and calls.has_gradient and x.size <= 1000:
            return measure.from_hessian(objective, x)
        limit = DENSE_WITH_GRADIENT if calls.has_gradient else DENSE_WITHOUT
        if self.frame is None and x.size > limit:
            return krylov.from_products(objective, x)
        frame = self.frame or Frame(self.sizes, np.eye(x.size))
        if calls.has_gradient:
            return measure.from_gradients(objective, x, frame)
        return measure.from_values(objective, x, frame, self.noise)

    def _judge(self, model: LocalModel) -> tuple[Verdict, Vector | None]:
        objective, x = self.objective, self.x
        newton_step, lengths = model.newton_step, model.lengths
        distance = largest(newton_step / self.sizes)
        if distance > self.tolerance and self._gains(newton_step, model.decrease):
            return messages.short_of_minimum(distance, model.decrease), None
        if not self._predicts_f(model):
            if objective.calls.has_gradient and (complaint := find_wrong_gradient(objective, x)):
                return messages.wrong_gradient(complaint), None
            if self.is_rough:
                return self._judge_rough(model)
        distances = np.abs(model.slopes) / model.firm_curvatures * lengths
        settled = model.rises & (distances <= self.tolerance)
        if settled.all():
            lower = self._past_inflection(model, lengths)
            if lower is None:
                return messages.minimum(distance, model.decrease), None
            return messages.saddle(self.fun - objective.value(lower)), lower
        # What the settled axes still have to gain must not count as a way down.
        gains = model.slopes * (model.slopes / model.firm_curvatures)
        margin = SIGNIFICANT * self.noise + 2 * float(gains[settled].sum())
        pairs = []
        for i in np.flatnonzero(~settled):
            downhill = -math.copysign(1, model.slopes[i]) * model.axes[i] / lengths[i]
            first = min(1e-2, lengths[i] * math.sqrt(8 * margin / model.firm_curvatures[i]))
            pair = []
            for direction in (downhill, -downhill):
                pair.append(walk(objective, x, direction, max(first, 1e-12), margin))
                if pair[-1].shape is Shape.FALLS:
                    return self._not_a_minimum(model, distances, pair[-1]), pair[-1].end
            pairs.append(pair)
        return self._judge_unsettled(model, pairs, distance, margin), None

    def _gains(self, step: Vector, decrease: float) -> bool:
        """Whether the Newton step lowers f by a fair part of what the model promises."""
        gain = self.fun - self.objective.value(self.x + step)
        return gain > 0.1 * decrease and gain > SIGNIFICANT * self.noise

    def _predicts_f(self, model: LocalModel) -> bool:
        """Compare the model with f at a distance well beyond its own steps."""
        length = min(0.1, max(1e-4, 30 * model.shortest_step))
        frame = np.abs(model.curvatures) / model.lengths**2
        weights = generic_direction(len(model.axes)) * length / model.lengths
        weights /= largest(weights @ model.axes / self.sizes) / length
        bend = float(model.curvatures @ weights**2) / 2
        if not frame.any():
            return True
        actual = self.objective.value(self.x + weights @ model.axes) - self.fun
        actual -= float(model.slopes @ weights)
        if abs(actual - bend) <= 0.2 * abs(bend) + 1e-14 * abs(self.fun):
            return True
        self.is_rough = abs(actual) < 0.3 * abs(bend) and abs(bend) > SIGNIFICANT * self.noise
        return False

    def _judge_rough(self, model: LocalModel) -> tuple[Verdict, Vector | None]:
        lower = poll(self.objective, self.x, model.axes, self.tolerance, SIGNIFICANT * self.noise)
        return (messages.rough_minimum() if lower is None else messages.rough_slope()), lower

    def _past_inflection(self, model: LocalModel, lengths: Vector) -> Vector | None:
        """Newton's steps shrink towards 0 on x³ as on x⁴; a look beyond tells them apart."""
        i = int(np.argmin(model.curvatures / lengths**2))
        direction = -math.copysign(1, model.slopes[i]) * model.axes[i] / lengths[i]
        length = 10 * self.tolerance
        if self.objective.value(self.x + length * direction) >= self.fun:
            return None
        ray = walk(self.objective, self.x, direction, length, SIGNIFICANT * self.noise)
        return ray.end if ray.shape is Shape.FALLS else None

    def _not_a_minimum(self, model: LocalModel, distances: Vector, ray: Ray) -> Verdict:
        gain = self.fun - self.objective.value(ray.end)
        if distances.max() > self.tolerance:
            return messages.still_falling(gain, ray.length)
        if np.all(model.curvatures < -model.error):
            return messages.maximum(gain)
        return messages.saddle(gain)

    def _judge_unsettled(
        self, model: LocalModel, pairs: list[list[Ray]], distance: float, margin: float
    ) -> Verdict:
        """No walk found a way down: a plateau, an edge, a stall, or a minimum after all."""
        shapes = [{ray.shape for ray in pair} for pair in pairs]
        # Level for a good part of x's own size counts: an axis is never exact, so f rises at last.
        is_level = [[ray.length > 0.05 for ray in pair] for pair in pairs]
        if len(pairs) == len(model.axes) and all(Shape.LEVEL in shape for shape in shapes):
            return messages.plateau(self.fun)
        if {Shape.LEVEL, Shape.RISES} in shapes:
            return messages.plateau(self.fun)
        if any(ray.shape is Shape.UNDEFINED and ray.length < 1e-6 for p in pairs for ray in p):
            return messages.at_edge()
        if distance > self.tolerance and model.decrease > 10 * margin:
            return messages.short_of_minimum(distance, model.decrease)
        if any(all(pair) for pair in is_level):
            return messages.flat_minimum()
        return messages.minimum_within_noise(self.noise)
