"""One run of the default: where it stands, and what it has learnt of f."""

import functools
import itertools
import math
from collections.abc import Callable, Generator, Iterator
from typing import NamedTuple

import numpy as np

from newton_lab.check import messages
from newton_lab.check.finding import Finding, Guide
from newton_lab.check.gauge import ABOVE_ROUNDING, NOISY
from newton_lab.check.rays import SIGNIFICANT
from newton_lab.check.verdict import examine
from newton_lab.core.arrays import Vector, largest
from newton_lab.core.status import Status, Verdict
from newton_lab.core.steps import Step
from newton_lab.evaluation.evaluator import Evaluator
from newton_lab.evaluation.iterate import Iterate
from newton_lab.evaluation.noise import measure_noise, rounding
from newton_lab.evaluation.operator import Curvature
from newton_lab.evaluation.stencils import axis_steps
from newton_lab.models.dense import DenseModel
from newton_lab.models.descent import Descent, Model, SlopeDescent, Terrain
from newton_lab.models.frame import Frame
from newton_lab.models.long_memory import LongMemory
from newton_lab.models.measure import Source
from newton_lab.models.newton import MOST_DIAGONALISED, NewtonModel
from newton_lab.models.step_rules import WITH_GRADIENT, WITHOUT_GRADIENT
from newton_lab.solver.default import direct, pace
from newton_lab.solver.default.survey import FirstLook, resized
from newton_lab.solver.default.trust import TrustDescent
from newton_lab.solver.default.tuning import Tuning


class Steering(NamedTuple):
    """What the descent goes by. Unless it `has_gradient`, it takes differences of its own."""

    gradient: Callable[[Vector], Vector]
    has_gradient: bool
    hessian: Callable[[Vector], Curvature] | None
    rule: Callable[[Descent], float] | None

    def method(self, evaluator: Evaluator) -> str:
        if self.hessian is None:
            most = Tuning.MOST_DENSE_WITH if self.has_gradient else Tuning.MOST_DENSE_WITHOUT
            return "bfgs" if evaluator.box.movable(evaluator.start).size <= most else "lbfgs"
        if evaluator.start.size > MOST_DIAGONALISED:
            return "newton-cg"
        return "descend" if self.rule or evaluator.box.bounds else "trust-region"


class Course:
    def __init__(
        self, evaluator: Evaluator, steering: Steering, look: FirstLook, eps: float, guide: Guide
    ) -> None:
        self._evaluator, self._steering, self._eps, self._guide = evaluator, steering, eps, guide
        self._x, self._gradient = evaluator.start, look.gradient
        self._first = self._typical = look.sizes
        self._method = steering.method(evaluator)
        self._model = self._new_model(look.spans)
        self._noise, self._noise_at = look.noise, evaluator.start_fun
        self._is_central, self._is_first = look.noise > 0, True
        self._may_be_noise, self._size = False, evaluator.box.movable(self._x).size

    def descend(self) -> Iterator[Step]:
        """Until the next step is negligible, or gets nowhere, or a measured model would help."""
        descent, window, is_troubled = self._descent(), pace.Window(self._x), False
        has_stalled, most_steps = False, Tuning.STEPS_PER_VARIABLE * (self._size + 1)
        for count in itertools.count():
            here, left = descent.here, descent.promise
            if self._method == "lbfgs":
                left = max(left, min(window.gain_up_to(here.x, here.fun), left / Tuning.NO_STEP))
            if self._has_arrived(descent.length, left, here.fun, count):
                break
            if self._is_noise_stale(here.fun):
                self._noise = measure_noise(self._evaluator, here.x, here.sizes, self._noise).level
                self._noise_at, self._gradient = here.fun, here.gradient
                descent = self._descent()
            is_overdue = self._method == "bfgs" and count > most_steps
            if is_overdue or (move := descent.advance()) is None:
                is_troubled, has_stalled = True, not is_overdue
                break
            self._x = descent.here.x
            yield Step(move[0], self._x, move[1], descent.here.fun, method=self._method)
        is_vanishing = left > Tuning.VANISHING * abs(here.fun)
        is_vanishing &= not (is_troubled or self._is_first)
        self._guide = self._guide._replace(
            is_rough=is_troubled, is_vanishing=is_vanishing, drift=self._x - window.earlier
        )
        self._is_first, self._is_central = False, self._is_central or has_stalled
        self._may_be_noise = has_stalled and not self._steering.has_gradient
        self._take_stock(here, is_troubled)

    def check(self) -> Finding:
        evaluator, fun, sizes = self._evaluator, self._fun, self._sizes
        gain, is_small = evaluator.start_fun - fun, self._size <= Tuning.MOST_BY_VALUES
        guide = self._guide._replace(
            gain=gain,
            sizes=sizes,
            axes=self._model.root if isinstance(self._model, DenseModel) else None,
            model=self._model,
            is_noisy=self._may_be_noise
            or self._noise > max(ABOVE_ROUNDING * rounding(fun), NOISY * min(abs(fun), gain)),
            is_enough=lambda step, left: pace.is_enough(
                self._eps, largest(step / sizes), left, fun, gain
            ),
            search=functools.partial(direct.by_simplex, evaluator) if is_small else None,
        )
        finding = examine(evaluator, self._x, self._eps, guide)
        may_be_ripple = finding.verdict.is_sharp and is_small and not evaluator.has_gradient
        return direct.past_ripples(finding) if may_be_ripple else finding

    def go_on(self, finding: Finding, lower: Vector) -> Step:
        """Take in what the check has shown, and move to the lower point that it met."""
        site, model, grown = finding.site, finding.model, finding.site.sizes > self._sizes
        self._first = np.where(grown, site.sizes, self._first)
        self._typical = np.where(grown, site.sizes, self._typical)
        self._noise, self._noise_at, self._gradient = finding.noise, self._fun, None
        self._may_be_noise = False
        self._guide = self._guide._replace(is_rough=finding.is_rough, is_vanishing=False)
        has_misled = site.source is Source.VALUES and self._evaluator.has_gradient
        if has_misled and self._size <= Tuning.MOST_BY_VALUES and self._steering.has_gradient:
            self._guide = self._guide._replace(source=Source.VALUES)
            self._steering = self._steering._replace(has_gradient=False, hessian=None)
            self._method = self._steering.method(self._evaluator)
            self._model = self._new_model(np.sqrt(self._model.diagonal))
        takes_model = self._method == "bfgs" and not finding.is_rough
        if takes_model and model and len(model.axes) == site.free.sum():
            held = np.flatnonzero(~site.free & (self._model.diagonal > 0))
            rest = axis_steps(site.x.size, held, np.sqrt(self._model.diagonal[held]))
            self._model = DenseModel(np.vstack([model.firm(site.sizes).axes, rest]))
        return self._move(lower, "probe")

    def finish(self, finding: Finding) -> Generator[Step, None, Verdict]:
        """The check's model gives one more step for the price of a value."""
        verdict, model, fun = finding.verdict, finding.model, self._fun
        if finding.lower is not None:
            yield self._move(finding.lower, "probe")
        elif verdict.status is Status.CONVERGED and model and not finding.is_rough:
            last = self._evaluator.box.move(self._x, model.step)
            if finding.site.lengths(model.step) > self._eps and self._evaluator.value(last) < fun:
                yield self._move(last, "classic-newton")
                if verdict.is_sharp:
                    return messages.minimum_reached(verdict, fun - self._fun)
        return verdict

    def polish(self, finding: Finding) -> Iterator[Step]:
        """For a tighter stop rule: whole steps for as long as the slope shrinks, though f ties."""
        evaluator, model, sizes = self._evaluator, self._model, self._sizes
        if finding.model and len(finding.model.axes) == finding.site.free.sum():
            model = DenseModel(finding.model.firm(sizes).axes)
        here = Iterate(self._x, self._fun, self._steering.gradient(self._x), sizes)
        ceiling, least, idle = here.fun + SIGNIFICANT**2 * finding.site.noise, math.inf, 0
        while idle < Tuning.PATIENCE:
            step = model.step(here, evaluator.box)
            slope = -float(step @ here.gradient)
            least, idle = min(least, slope), 0 if slope < least else idle + 1
            x = evaluator.box.move(here.x, step)
            if not slope > 0 or (x == here.x).all() or not evaluator.value(x) <= ceiling:
                return
            yield self._move(x, self._method)
            before, here = here, Iterate(x, self._fun, self._steering.gradient(x), sizes)
            model.update(x - before.x, here.gradient - before.gradient)

    @property
    def _fun(self) -> float:
        return self._evaluator.value(self._x)

    @property
    def _sizes(self) -> Vector:
        return np.maximum(np.abs(self._x), self._typical)

    def _new_model(self, spans: Vector) -> Model:
        if self._method == "bfgs":
            axes = self._evaluator.box.movable(self._x)
            return DenseModel(axis_steps(spans.size, axes, spans[axes]))
        memory, hessian = LongMemory(spans), self._steering.hessian
        return memory if hessian is None else NewtonModel(hessian, memory)

    def _descent(self) -> Descent | TrustDescent:
        evaluator, (gradient, has_gradient, hessian, rule) = self._evaluator, self._steering
        if self._method == "trust-region" and hessian:
            return TrustDescent(evaluator, gradient, hessian, self._first, self._x)
        given = gradient if has_gradient else None
        terrain = Terrain(evaluator, given, self._typical, self._noise, self._is_central)
        kind = SlopeDescent if self._method == "lbfgs" and rule is None else Descent
        rule = rule or (WITH_GRADIENT if has_gradient else WITHOUT_GRADIENT)
        return kind(terrain, self._model, rule, self._x, self._gradient)

    def _has_arrived(self, length: float, left: float, fun: float, count: int) -> bool:
        fallen = self._evaluator.start_fun - fun
        if left < self._noise or (self._is_first and not count):
            return left < self._noise
        is_early = self._is_first and self._method == "bfgs" and self._size <= Tuning.MOST_BY_VALUES
        is_early &= count >= Tuning.EARLY_STEPS * self._size
        if is_early and length <= Tuning.EARLY_LENGTH and left <= Tuning.EARLY_GAIN * fallen:
            return True
        return pace.is_enough(self._eps, length, left, fun, fallen)

    def _is_noise_stale(self, fun: float) -> bool:
        is_felt = self._noise > ABOVE_ROUNDING * rounding(self._noise_at)
        is_felt &= not self._steering.has_gradient
        return is_felt and Tuning.NOISE_RANGE * abs(fun) <= abs(self._noise_at) > 0

    def _take_stock(self, here: Iterate, is_troubled: bool) -> None:
        """Learn the sizes from the model's curvature, unless a kink may have spoilt that."""
        if self._method == "trust-region":
            self._typical = here.sizes
            return
        if isinstance(self._model, DenseModel):
            frame = Frame.of(self._model.root, here.sizes)
            self._model, curvatures = DenseModel(frame.axes), frame.curvatures
        else:
            curvatures = 1 / self._model.diagonal
        if self._method in ("lbfgs", "newton-cg"):  # no probe has sized the variables
            self._first = np.maximum(self._first, largest(here.x))
        if not is_troubled:
            gain = self._evaluator.start_fun - here.fun
            self._typical = resized(self._first, here.x, curvatures, gain)

    def _move(self, x: Vector, name: str) -> Step:
        step = Step(1.0, x, x - self._x, self._evaluator.value(x), method=name)
        self._x = step.x
        return step
