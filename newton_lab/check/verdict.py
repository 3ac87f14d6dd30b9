"""Is x a local minimiser? The Newton model answers; where it is unsure, f itself is asked."""

import functools
import math

import attrs
import numpy as np
from numpy.typing import NDArray

from newton_lab.check import messages
from newton_lab.check.derivatives import find_wrong_gradient
from newton_lab.check.probes import Ray, Shape, falls_at_once, is_one_sided, poll, walk
from newton_lab.check.trial import Trial
from newton_lab.core.arrays import Vector, largest
from newton_lab.core.status import Status, Verdict
from newton_lab.evaluation.noise import measure_noise
from newton_lab.evaluation.objective import Objective
from newton_lab.models import krylov, measure
from newton_lab.models.local import Frame, LocalModel

# x counts as a minimiser within eps of one, or within this: four digits of each variable.
NEAR_ENOUGH = 1e-4
# A change of f counts if it is this many times the noise.
SIGNIFICANT = 10.0
# Up to these sizes a whole Hessian costs no more than the matrix-free check.
DENSE_WITH_GRADIENT, DENSE_WITHOUT = 20, 50
# Up to this size a supplied Hessian is diagonalised; that takes a second at the limit.
DENSE_WITH_HESSIAN = 2000


@attrs.frozen
class Evidence:
    """What a solver's last steps have shown, so that the check need not pay for it again.

    `model` holds at x. `predicts_f`: the last step gained what the model promised. `is_steady`:
    the curvature hardly changed on the way, so x is far from any inflection.
    """

    model: LocalModel | None = None
    predicts_f: bool = False
    is_steady: bool = False


class Examination:
    """The end check at x. Each finding is measured when it is first asked for.

    A `frame` near the Hessian's axes saves evaluations, and asks for the dense check at any size.
    Gains below `negligible` do not count. After `verdict`, `lower` is any lower point that was
    found, and `is_rough` says that f has a kink, stairs or ripples at x.
    """

    def __init__(
        self,
        objective: Objective,
        x: Vector,
        eps: float,
        frame: Frame | None = None,
        *,
        evidence: Evidence | None = None,
        passes: int = measure.MOST_PASSES,
    ) -> None:
        self._objective, self._x, self._frame, self._passes = objective, x, frame, passes
        self._evidence = evidence or Evidence()
        self._tolerance = max(eps, NEAR_ENOUGH)
        self.fun, self._sizes = objective.value(x), objective.sizes(x)
        self.negligible = 0.0
        self.lower: Vector | None = None
        self.is_rough = False

    @functools.cached_property
    def noise(self) -> float:
        return measure_noise(self._objective, self._x)

    @property
    def _margin(self) -> float:
        return SIGNIFICANT * self.noise + self.negligible

    @functools.cached_property
    def model(self) -> LocalModel | None:
        """None if f or its derivatives are not finite beside x."""
        objective, x, calls = self._objective, self._x, self._objective
        if self._evidence.model is not None:
            return self._evidence.model
        is_given = calls.has_hessian and calls.has_gradient and x.size <= DENSE_WITH_HESSIAN
        if is_given and (model := measure.from_hessian(objective, x)):
            return model
        limit = DENSE_WITH_GRADIENT if calls.has_gradient else DENSE_WITHOUT
        if self._frame is None and x.size > limit:
            return krylov.from_products(objective, x)
        frame = self._frame or Frame(self._sizes, np.eye(x.size))
        if calls.has_gradient:
            return measure.from_gradients(objective, x, frame, self._passes)
        return measure.from_values(objective, x, frame, self.noise, self._passes)

    @functools.cached_property
    def verdict(self) -> Verdict:
        if (model := self.model) is None:
            return messages.at_edge()
        distance = largest(model.newton_step / self._sizes)
        if distance > self._tolerance and self._newton_step_gains(model):
            return messages.short_of_minimum(distance, model.decrease)
        settled = model.rises & (model.distances <= self._tolerance)
        if not self._evidence.predicts_f:
            trials = [Trial.along_stiff_axes(self._objective, model)]
            if settled.all():
                trials.append(Trial.along_soft_axes(self._objective, model))
            failed = [trial for trial in trials if not trial.agrees]
            if settled.all() and not failed:
                return messages.minimum(distance, model.decrease)
            if doubt := self._doubt(model, failed):
                return doubt
        if not settled.all():
            return self._walk_unsettled_axes(model, settled, distance)
        if not self._evidence.is_steady and self._falls_beyond(model):
            return messages.saddle(self._gain())
        return messages.minimum(distance, model.decrease)

    def _gain(self) -> float:
        assert self.lower is not None
        return self.fun - self._objective.value(self.lower)

    def _newton_step_gains(self, model: LocalModel) -> bool:
        gain = self.fun - self._objective.value(self._x + model.newton_step)
        return gain > 0.1 * model.decrease and gain > self._margin

    def _doubt(self, model: LocalModel, failed: list[Trial]) -> Verdict | None:
        """A verdict if the model is useless: the gradient is wrong, or f is not smooth."""
        objective = self._objective
        is_suspect = objective.has_gradient and failed and failed[0].shows_wrong_slope()
        if is_suspect and (complaint := find_wrong_gradient(objective, self._x)):
            return messages.wrong_gradient(complaint)
        # The noise costs evaluations, so it is asked for only if it could matter.
        self.is_rough = any(
            t.shows_roughness(0) and t.shows_roughness(self._margin) for t in failed
        )
        return self._judge_rough(model) if self.is_rough else None

    def _judge_rough(self, model: LocalModel) -> Verdict:
        self.is_rough = True
        self.lower = poll(self._objective, self._x, model.axes, self._tolerance, self._margin)
        if self.lower is not None:
            return messages.rough_slope()
        verdict = self._walk_unsettled_axes(model, np.zeros(len(model.axes), dtype=bool), 0.0)
        return messages.rough_minimum() if verdict.status is Status.CONVERGED else verdict

    def _downhill(self, model: LocalModel, axis: int) -> Vector:
        return np.asarray(
            model.axes[axis] / math.copysign(model.lengths[axis], -model.slopes[axis])
        )

    def _falls_beyond(self, model: LocalModel) -> bool:
        """Newton's steps shrink towards 0 on x³ as on x⁴; a look beyond tells them apart."""
        softest = int(np.argmin(model.curvatures / model.lengths**2))
        direction, length = self._downhill(model, softest), 10 * self._tolerance
        if self._objective.value(self._x + length * direction) < self.fun:
            ray = walk(self._objective, self._x, direction, length, self._margin)
            if ray.shape is Shape.FALLS:
                self.lower = self._x + ray.length * direction
        return self.lower is not None

    def _walk_unsettled_axes(
        self, model: LocalModel, settled: NDArray[np.bool_], distance: float
    ) -> Verdict:
        objective, x = self._objective, self._x
        # What the settled axes still have to gain must not count as a way down.
        margin = self._margin + 4 * float(model.gains[settled].sum())
        firsts = model.lengths * np.sqrt(8 * margin / model.firm_curvatures)
        firsts = np.clip(firsts, np.where(model.is_flat | self.is_rough, NEAR_ENOUGH, 1e-12), 1e-2)
        pairs: list[list[Ray]] = []
        for i in np.flatnonzero(~settled).tolist():
            pairs.append([])
            for sign in (1, -1):
                ray = walk(objective, x, sign * self._downhill(model, i), firsts[i], margin)
                if ray.shape is Shape.FALLS:
                    self.lower = x + ray.length * ray.direction
                    return self._way_down(model, ray)
                pairs[-1].append(ray)
        if dead_end := self._plateau_or_edge(pairs, margin, is_whole=not settled.any()):
            return dead_end
        # A clear slope with no curvature to end it, and yet no way down, is a kink.
        slopes = np.abs(model.slopes / model.lengths)[~model.rises]
        if not self.is_rough and np.any(slopes > max(1e6 * margin, 1e-6 * self._extent)):
            return self._judge_rough(model)
        # In a narrow curved valley no straight line goes far, so the model's promise is believed,
        # unless a walk or the model's own differences have passed the promised point.
        walked = np.array([pair[0].length for pair in pairs])
        is_open = model.rises[~settled] & (model.distances[~settled] > walked)
        stencil = 0.0 if objective.has_gradient else measure.SIGNAL * self.noise
        promise = model.gains[~settled][is_open].sum()
        if distance > self._tolerance and promise > max(10 * margin, stencil):
            return messages.short_of_minimum(distance, model.decrease)
        if -self.fun > self.noise > 1e3 * abs(objective.start_fun) > 0:
            return messages.rough_slope()  # such noise is the side of a pole
        if self._is_level_somewhere(pairs):
            return messages.flat_minimum()
        return messages.minimum_within_noise(self.noise)

    @property
    def _extent(self) -> float:
        """How much f has changed since the start."""
        return abs(self._objective.start_fun - self.fun)

    def _plateau_or_edge(
        self, pairs: list[list[Ray]], margin: float, is_whole: bool
    ) -> Verdict | None:
        rays = [ray for pair in pairs for ray in pair]
        is_constant = is_whole and all(ray.shape is Shape.LEVEL for ray in rays)
        if is_constant or any(
            is_one_sided(self._objective, self._x, pair, margin) for pair in pairs
        ):
            return messages.plateau(self.fun)
        if any(ray.shape is Shape.UNDEFINED and ray.length <= NEAR_ENOUGH for ray in rays):
            return messages.at_edge()
        return None

    def _is_level_somewhere(self, pairs: list[list[Ray]]) -> bool:
        if self.noise > 1e-9 * (abs(self.fun) + self._extent):
            return False
        shorter_sides = [min(pair, key=lambda ray: ray.length) for pair in pairs]
        ray = max(shorter_sides, key=lambda ray: ray.length)
        if ray.length > 0.05:
            return True
        # An axis is never exact, so even along a line of minima f rises a little.
        return (
            self._objective.value(self._x + 0.05 * ray.direction) - self.fun <= 1e-12 * self._extent
        )

    def _way_down(self, model: LocalModel, ray: Ray) -> Verdict:
        if self.is_rough:
            return messages.rough_slope()
        is_clear = np.abs(model.curvatures) > 10 * model.error
        is_far = (model.distances[is_clear] > self._tolerance).any()
        if is_far or (not is_clear.all() and falls_at_once(self._objective, self._x, ray)):
            return messages.still_falling(self._gain(), ray.length)
        if len(model.axes) == self._x.size and np.all(model.curvatures < -model.error):
            behind = self._x - 10 * NEAR_ENOUGH * ray.direction
            if self._objective.value(behind) <= self.fun + self._margin:  # unlike beside x³'s zero
                return messages.maximum(self._gain())
        return messages.saddle(self._gain())
