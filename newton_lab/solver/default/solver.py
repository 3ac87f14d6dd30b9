"""One run of the default solver, in which descents alternate with the end check.

The end check tests whether a point is a local minimiser. `descend` takes steps until a point is
worth testing, and `check` tests it. If the check meets a lower point, `resume` takes over what it
has measured and descends again. Otherwise `finish` ends the run.

`x_scale` holds the typical magnitude of each variable, which the state's `scaling` gives at any x.
The state's `hints` are what the run tells the check. Their `source` is the highest derivative from
the user that is trusted, and their `axes` are a factor F of the inverse Hessian FᵀF. A step is
labelled "probe" if the check found it, and "classic-newton" if it is the last Newton step.
A verdict `has_valid_model` if a positive definite quadratic model was found to predict f. A check's
`point.lengths` gives the largest change of a variable in a step, relative to its scale.
"""

import functools
import itertools
import math
from collections.abc import Generator, Iterator

import numpy as np

from newton_lab.check import messages
from newton_lab.check.outcome import Accepted, CheckResult, LowerPoint
from newton_lab.check.subspace import MAX_FULL_SIZE_BY_VALUES
from newton_lab.check.tolerances import MIN_X_TOLERANCE, NOISY_FRACTION
from newton_lab.check.verdict import examine
from newton_lab.core.arrays import Vector, largest
from newton_lab.core.status import Status, Verdict
from newton_lab.core.steps import Step
from newton_lab.evaluation.noise import CLEAR_OF_NOISE, SIGNIFICANCE, measure_noise, rounding_error
from newton_lab.models.bfgs import FactoredBfgs
from newton_lab.models.check_point import Source
from newton_lab.models.model import Iterate
from newton_lab.solver.default import direct_search
from newton_lab.solver.default.algorithms import Algorithm, choose_algorithm
from newton_lab.solver.default.state import SolverState
from newton_lab.solver.default.termination import TOWARDS_ZERO, Window, is_negligible

# Noise may be proportional to f, so it is measured again when |f| has fallen by this factor.
NOISE_REMEASURE_FACTOR = 100.0
# Polishing ends after this many steps that predict no smaller reduction than the best before.
MAX_IDLE_POLISH_STEPS = 20


class DefaultSolver:
    """`eps` is the relative accuracy wanted in x. It `polishes` if the user has a stop rule.

    Polishing takes further steps after the minimum is confirmed, in case that rule asks for them.
    """

    def __init__(
        self, algorithm: Algorithm, state: SolverState, eps: float, polishes: bool
    ) -> None:
        self._algorithm, self._state, self._evaluator = algorithm, state, algorithm.evaluator
        self._eps, self._polishes = eps, polishes
        self._is_small = algorithm.size <= MAX_FULL_SIZE_BY_VALUES
        self._wrong_gradient: Verdict | None = None

    def descend(self, is_first: bool = True) -> Iterator[Step]:
        """Yield steps until the next is negligible, none lowers f, or a check is due.

        The state then holds the last point and the hints for its check. `is_first` says that this
        is the run's first descent.
        """
        algorithm, state = self._algorithm, self._state
        descent, window = algorithm.descent(state), Window(state.x)
        is_too_long = has_stalled = False
        for steps in itertools.count():
            here, remaining = descent.here, algorithm.remaining_reduction(descent, window)
            if self._should_stop(descent.step_length, remaining, here.fun, steps, is_first):
                break
            if self._is_noise_outdated(here.fun):
                noise = measure_noise(self._evaluator, here.x, here.x_scale, state.noise).level
                state = state._replace(x=here.x, gradient=here.gradient, noise=noise)
                self._state = state = state._replace(noise_fun=here.fun)
                descent = algorithm.descent(state)
            is_too_long = algorithm.has_taken_too_long(steps)
            if is_too_long or (move := descent.advance()) is None:
                has_stalled = not is_too_long
                break
            yield Step(move[0], descent.here.x, move[1], descent.here.fun, method=algorithm.name)
        is_smooth = not (is_too_long or has_stalled)
        is_vanishing = remaining > TOWARDS_ZERO * abs(here.fun)
        # The check can reuse forward differences. But where f tends to zero and x is already
        # close, their truncation error exceeds the gradient itself.
        is_forward = not (algorithm.derivatives.has_gradient or state.is_central or has_stalled)
        is_unbiased = not is_vanishing or descent.step_length > MIN_X_TOLERANCE
        hints = state.hints._replace(
            gradient=here.gradient if is_forward and is_unbiased and self._is_small else None,
            may_be_nonsmooth=has_stalled,
            tends_to_zero=is_smooth and not is_first and is_vanishing,
            is_noisy=has_stalled and not algorithm.derivatives.has_gradient,
            recent_move=here.x - window.earlier_x,
        )
        state = state._replace(x=here.x, is_central=state.is_central or has_stalled, hints=hints)
        self._state = algorithm.with_scales(state, here, is_smooth)

    def check(self) -> CheckResult:
        """Return the result of the end check at the current point, or a point below a mere ripple.

        If the user's gradient proves wrong, a small problem goes on with values of f alone, and
        `finish` reports the mistake.
        """
        evaluator, state, fun = self._evaluator, self._state, self._fun
        x_scale, total = state.x_scale, evaluator.start_fun - fun
        # f counts as noisy if its noise is far above rounding, and matters beside f's own size.
        threshold = max(CLEAR_OF_NOISE * rounding_error(fun), NOISY_FRACTION * min(abs(fun), total))
        search = functools.partial(direct_search.nelder_mead, evaluator)
        hints = state.hints._replace(
            total_reduction=total,
            x_scale=x_scale,
            axes=self._algorithm.axes,
            inverse_hessian=self._algorithm.model,
            is_noisy=state.hints.is_noisy or state.noise > threshold,
            termination_test=lambda step, reduction: is_negligible(
                self._eps, largest(step / x_scale), reduction, fun, total
            ),
            direct_search=search if self._is_small else None,
        )
        result = examine(evaluator, state.x, self._eps, hints)
        if result.verdict.status is Status.WRONG_GRADIENT and self._is_small:
            self._wrong_gradient = result.verdict
            self._state = state._replace(hints=state.hints._replace(source=Source.VALUES))
            return self.check()
        # A fine oscillation on top of f has true minima that nobody wants.
        may_be_ripple = (
            result.verdict.has_valid_model and self._is_small and not evaluator.has_gradient
        )
        return direct_search.check_for_ripples(result) if may_be_ripple else result

    def resume(self, result: LowerPoint) -> Iterator[Step]:
        """Yield the step to the lower point, and then a descent with what the check has learnt."""
        state, point, algorithm = self._state, result.point, self._algorithm
        hints = state.hints._replace(
            may_be_nonsmooth=result.is_nonsmooth, tends_to_zero=False, is_noisy=False, gradient=None
        )
        is_distrusted = point.source is Source.VALUES and self._evaluator.has_gradient
        if is_distrusted and self._is_small and algorithm.derivatives.has_gradient:
            hints = hints._replace(source=Source.VALUES)
            derivatives = algorithm.derivatives._replace(has_gradient=False, hessian=None)
            kind = choose_algorithm(self._evaluator, derivatives)
            self._algorithm = kind(self._evaluator, derivatives, np.sqrt(algorithm.model.diagonal))
        self._algorithm.learn_from(result)
        self._state = state._replace(
            gradient=None,
            scaling=state.scaling.rescaled(point.x, point.x_scale),
            # A scale that the check enlarged becomes the upper limit on that typical magnitude.
            max_typical_x=np.where(
                point.x_scale > state.x_scale, point.x_scale, state.max_typical_x
            ),
            noise=result.tolerances.noise or 0.0,
            noise_fun=self._fun,
            hints=hints,
        )
        yield self._step_to(result.lower, "probe")
        if not result.is_nonsmooth:  # at a kink the check has descended by itself
            yield from self.descend(is_first=False)

    def finish(self, result: CheckResult) -> Generator[Step, None, Verdict]:
        """Return the verdict, after yielding any last steps.

        One may lead to the check's lower point or its model's minimiser, and polishing may follow.
        """
        verdict, model, fun = result.verdict, result.model, self._fun
        if result.lower is not None:
            yield self._step_to(result.lower, "probe")
        elif isinstance(result, Accepted) and model and not result.is_nonsmooth:
            last = self._evaluator.box.move(self._state.x, model.step)
            if result.point.lengths(model.step) > self._eps and self._evaluator.value(last) < fun:
                yield self._step_to(last, "classic-newton")
                if verdict.has_valid_model:
                    verdict = messages.minimum_reached(verdict, fun - self._fun)
        if self._wrong_gradient:
            return messages.continued_by_values(self._wrong_gradient, verdict)
        if self._polishes and isinstance(result, Accepted):
            yield from self._polish(result)
        return verdict

    @property
    def _fun(self) -> float:
        """Return f at the current point."""
        return self._evaluator.value(self._state.x)

    def _polish(self, result: Accepted) -> Iterator[Step]:
        """Yield full quasi-Newton steps for a stop rule that asks for more than f can resolve.

        Values of f tie here, so progress is judged by the gradient alone.
        """
        evaluator, model, x_scale = self._evaluator, self._algorithm.model, self._state.x_scale
        gradient = self._algorithm.derivatives.gradient
        if result.model and len(result.model.axes) == result.point.free.sum():
            model = FactoredBfgs(result.model.convexified(x_scale).axes)
        here = Iterate(self._state.x, self._fun, gradient(self._state.x), x_scale)
        ceiling, least, idle = here.fun + SIGNIFICANCE**2 * result.point.noise, math.inf, 0
        while idle < MAX_IDLE_POLISH_STEPS:
            step = model.step(here, evaluator.box)
            predicted = -float(step @ here.gradient)
            least, idle = min(least, predicted), 0 if predicted < least else idle + 1
            x = evaluator.box.move(here.x, step)
            if not predicted > 0 or (x == here.x).all() or not evaluator.value(x) <= ceiling:
                return
            yield self._step_to(x, self._algorithm.name)
            before, here = here, Iterate(x, self._fun, gradient(x), x_scale)
            model.update(x - before.x, here.gradient - before.gradient)

    def _should_stop(
        self, length: float, reduction: float, fun: float, steps: int, is_first: bool
    ) -> bool:
        """Return whether to stop before a step of this relative length and predicted reduction."""
        total, noise = self._evaluator.start_fun - fun, self._state.noise
        if reduction < noise or (is_first and not steps):  # the first model is only a guess
            return reduction < noise
        if is_first and self._algorithm.wants_early_check(steps, length, reduction, total):
            return True
        return is_negligible(self._eps, length, reduction, fun, total)

    def _is_noise_outdated(self, fun: float) -> bool:
        """Return whether finite differences are still sized for the noise of a far larger f.

        `noise_fun` is the value of f where the noise was measured.
        """
        noise, noise_fun = self._state.noise, self._state.noise_fun
        if not noise or self._algorithm.derivatives.has_gradient:
            return False
        has_fallen = NOISE_REMEASURE_FACTOR * abs(fun) <= abs(noise_fun) > 0
        return has_fallen and noise > CLEAR_OF_NOISE * rounding_error(noise_fun)

    def _step_to(self, x: Vector, name: str) -> Step:
        """Make x the current point, and return the step that leads there under this name."""
        step = Step(1.0, x, x - self._state.x, self._evaluator.value(x), method=name)
        self._state = self._state._replace(x=step.x)
        return step
