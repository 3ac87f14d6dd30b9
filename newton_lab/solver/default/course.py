"""One run of the default: where it stands, and what it has learnt of f."""

import itertools
from collections import deque
from collections.abc import Callable, Generator, Iterator
from typing import NamedTuple

import attrs
import numpy as np

from newton_lab.check import messages
from newton_lab.check.finding import Finding, Guide
from newton_lab.check.gauge import ABOVE_ROUNDING, NEAR_ENOUGH, NOISY
from newton_lab.check.verdict import examine
from newton_lab.core.arrays import EPSILON, Vector, largest
from newton_lab.core.status import Status, Verdict
from newton_lab.core.steps import Step
from newton_lab.evaluation.evaluator import Evaluator
from newton_lab.evaluation.noise import measure_noise, rounding
from newton_lab.evaluation.operator import Curvature
from newton_lab.methods.direct.nelder_mead import NelderMeadMethod
from newton_lab.methods.direct.simplex import regular_simplex
from newton_lab.models.dense import DenseModel
from newton_lab.models.descent import Descent, SlopeDescent, Terrain
from newton_lab.models.frame import Frame
from newton_lab.models.long_memory import LongMemory
from newton_lab.models.measure import Source
from newton_lab.models.newton import NewtonModel
from newton_lab.models.step_rules import Goldstein, StepRule
from newton_lab.solver.default.sizes import resized
from newton_lab.solver.default.survey import FirstLook
from newton_lab.solver.default.trust import TrustDescent

SLOPES, E1, E0, OD, RM, DN, WIN, WF, WT = 0, 3e-2, 3e-2, 5, 100, 1, 3, 0.05, 1
RULE1, RULE0 = Goldstein(0.0, 0.85), Goldstein(0.3, 0.7)


class Steering(NamedTuple):
    """What the descent goes by. With no `gradient` it takes its own differences."""

    gradient: Callable[[Vector], Vector] | None
    hessian: Callable[[Vector], Curvature] | None
    rule: StepRule | None
    any_gradient: Callable[[Vector], Vector]


def is_dense(size: int, steering: Steering) -> bool:
    if steering.hessian is not None:
        return size <= 200
    return size <= (40 if steering.gradient else 500)


class Course:
    def __init__(
        self, evaluator: Evaluator, steering: Steering, look: FirstLook, eps: float, guide: Guide
    ) -> None:
        self._evaluator, self._steering, self._eps, self._guide = evaluator, steering, eps, guide
        self._x, self._gradient = evaluator.start, look.gradient
        self._first = self._typical = look.sizes
        self._is_dense = is_dense(self._x.size, steering)
        self._model = DenseModel(np.diag(look.spans)) if self._is_dense else LongMemory(look.spans)
        if not self._is_dense and steering.hessian:
            self._model = NewtonModel(steering.hessian, self._model)
        self._noise, self._noise_at = look.noise, evaluator.start_fun
        self._is_central, self._is_first = look.noise > 0, True
        self._is_troubled, self._promise = False, 0.0
        self._drift: Vector | None = None
        self._was_overdue = False

    @property
    def _fun(self) -> float:
        return self._evaluator.value(self._x)

    @property
    def _sizes(self) -> Vector:
        return np.maximum(np.abs(self._x), self._typical)

    def descend(self) -> Iterator[Step]:
        descent, name = self._descent()
        has_gradient, start_fun = self._steering.gradient is not None, self._evaluator.start_fun
        self._is_troubled = False
        values, marks = [descent.here.fun], deque([self._x], 2)
        for count in itertools.count():
            fun = descent.here.fun
            if descent.promise < self._noise * DN:
                break
            if name == "lbfgs":
                window = int(WIN + WF * count)
                left = (
                    max(descent.promise, WT * (values[-1 - window] - fun))
                    if count >= window
                    else descent.promise * 1e4
                )
                if count % max(5, window) == 0:
                    marks.append(self._x)
            else:
                left = descent.promise
            if (count or not self._is_first) and self._is_enough(descent.length, left, fun):
                break
            if name == "bfgs":
                if (
                    self._is_first
                    and count
                    and descent.length <= (E1 if has_gradient else E0)
                    and descent.promise <= 0.01 * (start_fun - fun)
                    and self._x.size <= 60
                ):
                    break
                if (
                    not has_gradient
                    and self._noise > ABOVE_ROUNDING * rounding(self._noise_at)
                    and not abs(fun) > abs(self._noise_at) / RM
                ):
                    self._noise_at, self._gradient = fun, descent.here.gradient
                    self._noise = measure_noise(
                        self._evaluator, self._x, descent.here.sizes, self._noise
                    ).level
                    descent, name = self._descent()
                if count > 5 + OD * self._x.size:
                    self._is_troubled = self._was_overdue = True
                    break
            if (move := descent.advance()) is None:
                self._is_central = self._is_troubled = True
                break
            self._x = descent.here.x
            values.append(descent.here.fun)
            yield Step(move[0], self._x, move[1], descent.here.fun, method=name)
        self._drift = self._x - marks[0] if not self._is_dense else None
        self._promise = (
            descent.promise
            if descent.promise > 0.01 * abs(descent.here.fun)
            and not (self._is_troubled or self._is_first)
            else 0.0
        )
        self._is_first = False
        if name == "trust-region":
            self._typical = descent.here.sizes
        else:
            if self._is_dense:
                frame = Frame.of(self._model.root, descent.here.sizes)
                self._model = DenseModel(frame.axes)
                curvatures = ((frame.units / frame.sizes / frame.spans[:, None]) ** 2).sum(axis=0)
            else:
                curvatures = 1 / self._model.diagonal
            if not self._is_dense:
                self._first = np.maximum(self._first, largest(self._x))
            if not self._is_troubled or 0:
                self._typical = resized(
                    self._first, self._x, curvatures, start_fun - descent.here.fun
                )

    def check(self) -> Finding:
        fun, sizes, evaluator = self._fun, self._sizes, self._evaluator
        gain = evaluator.start_fun - fun
        has_axes = self._is_dense and not self._uses_trust_region
        guide = attrs.evolve(
            self._guide,
            gain=gain,
            sizes=sizes,
            axes=self._model.root if has_axes else None,
            inverse=None if self._uses_trust_region else self._model.times,
            units=None if self._is_dense else np.sqrt(self._model.diagonal),
            drift=self._drift,
            is_vanishing=self._promise > 0,
            is_noisy=self._noise > max(ABOVE_ROUNDING * rounding(fun), NOISY * min(abs(fun), gain)),
            is_rough=self._is_troubled,
            is_enough=lambda step, decrease: self._is_enough(largest(step / sizes), decrease, fun),
            search=self._simplex if sizes.size <= 50 else None,
        )
        finding = examine(evaluator, self._x, self._eps, guide)
        if finding.verdict.is_sharp and guide.search and not evaluator.has_gradient:
            stiffest = finding.model.principal(sizes).axes[-1]
            multiple = 1e-3 / largest(stiffest / sizes)
            rise = evaluator.value(evaluator.box.move(self._x, multiple * stiffest)) - fun
            if rise < 0.3 * multiple**2 / 2 and multiple**2 > 1e3 * finding.site.rise:
                lower = self._simplex(self._x, sizes, finding.site.rise)
                if evaluator.value(lower) < fun - finding.site.rise:
                    return attrs.evolve(
                        finding,
                        lower=lower,
                        verdict=messages.rough_slope(fun - evaluator.value(lower)),
                    )
        return finding

    def go_on(self, finding: Finding) -> Step:
        """Take in what the check has shown, and move to the lower point that it met."""
        assert finding.lower is not None
        grown = finding.site.sizes > self._sizes
        self._first, self._typical = (
            np.where(grown, finding.site.sizes, s) for s in (self._first, self._typical)
        )
        self._noise, self._noise_at = finding.noise, self._fun
        self._is_troubled, self._gradient, self._promise = finding.is_rough, None, 0.0
        if (
            finding.site.source is Source.VALUES
            and self._evaluator.has_gradient
            and self._x.size <= 60
        ):
            self._guide = attrs.evolve(self._guide, source=Source.VALUES)
            self._steering = self._steering._replace(gradient=None, hessian=None)
        if (
            (model := finding.model)
            and not finding.is_rough
            and self._is_dense
            and len(model.axes) == self._x.size
        ):
            self._model = DenseModel(
                (model if model.is_definite else model.held_to(finding.site.sizes)).axes
            )
        return self._move(finding.lower, "probe")

    def finish(self, finding: Finding) -> Generator[Step, None, Verdict]:
        verdict, model, fun = finding.verdict, finding.model, self._fun
        if finding.lower is not None:
            yield self._move(finding.lower, "probe")
        elif verdict.status is Status.CONVERGED and model and not finding.is_rough:
            step = model.newton()[0]
            last = self._evaluator.box.move(self._x, step)
            if largest(step / finding.site.sizes) > self._eps and self._evaluator.value(last) < fun:
                yield self._move(last, "classic-newton")
                if verdict.is_sharp:
                    return messages.minimum_reached(verdict, fun - self._fun)
        return verdict

    @property
    def _uses_trust_region(self) -> bool:
        return self._is_dense and self._steering.hessian is not None and self._steering.rule is None

    def _descent(self) -> tuple[Descent | TrustDescent, str]:
        evaluator, (gradient, hessian, rule, any_gradient) = self._evaluator, self._steering
        if self._uses_trust_region:
            return TrustDescent(
                evaluator, any_gradient, lambda x: hessian(x).dense(), self._first, self._x
            ), "trust-region"
        terrain = Terrain(evaluator, gradient, self._typical, self._noise, self._is_central)
        kind = (
            SlopeDescent
            if gradient and rule is None and not hessian and (SLOPES or not self._is_dense)
            else Descent
        )
        name = "bfgs" if self._is_dense else "newton-cg" if hessian else "lbfgs"
        return kind(
            terrain, self._model, rule or (RULE1 if gradient else RULE0), self._x, self._gradient
        ), name

    def _move(self, x: Vector, name: str) -> Step:
        step = Step(1.0, x, x - self._x, self._evaluator.value(x), method=name)
        self._x = step.x
        return step

    def _is_enough(self, length: float, decrease: float, fun: float) -> bool:
        height, fallen, tolerance = abs(fun), self._evaluator.start_fun - fun, self._eps
        if decrease <= max(2 * EPSILON * height, 0.1 * tolerance**2 * min(height, fallen)):
            return True
        unit = min(fallen, max(height, 1.0) if decrease > 0.01 * height else height)
        unit = fallen if length <= tolerance / 1000 else unit
        longest = max(tolerance, min(80 * tolerance, NEAR_ENOUGH))
        return decrease <= 1e3 * tolerance**2 * unit and length <= longest

    def _simplex(self, x: Vector, sizes: Vector, margin: float) -> Vector:
        """Nelder–Mead, begun anew while it gains: a simplex flattens against a wall."""
        value, edge = self._evaluator.value, 0.05
        for _ in range(5):
            before, simplex = x, x + regular_simplex(0 * sizes, edge) * sizes
            method = NelderMeadMethod(
                value, EPSILON * float(sizes.min()), x, simplex=simplex, adaptive=True
            )
            for step in itertools.islice(method.iterate(), 200 * sizes.size):
                x = step.x
                if step.fun_spread < 0.1 * margin:
                    break
            if not value(x) < value(before) - margin:
                break
            edge = -edge * 0.5
        return x
