import attrs

from newton_lab.core.arrays import Array, Vector
from newton_lab.core.steps import Step
from newton_lab.evaluation.linearisation import Linearisation
from newton_lab.methods.least_squares.base import SUFFICIENT, AbstractLeastSquaresMethod
from newton_lab.methods.least_squares.corrections import bent, foreseen, past_infinity
from newton_lab.methods.least_squares.ending import ROUNDINGS
from newton_lab.methods.least_squares.region import GOOD, POOR, Region

# J is updated, and its differences spared, after a step that left less than this part of f and
# kept more than this part of its promise.
BRISK = 0.5


@attrs.define(slots=False, eq=False)
class LevenbergMarquardtMethod(AbstractLeastSquaresMethod):
    """p minimises ‖r + J·p‖ within a radius that follows how well that foretells f (Moré 1978).

    A trial that does not lower f is no iteration. Beyond the textbook: steps are corrected for
    the bend that the residuals have shown; a secant estimate adds the curvature of large
    residuals; while f falls briskly, Broyden's update stands in for differences; and variables that
    run off along an asymptote may come back from the other side of infinity.
    """

    _region: Region | None = attrs.field(default=None, init=False, repr=False)
    _plan: tuple[Vector, float] | None = attrs.field(default=None, init=False, repr=False)

    def get_fit_direction(self, jacobian: Array, residuals: Vector) -> Vector:
        here = self._as_model(jacobian, residuals)
        region = self._region or Region.around(here, self._fit.box)
        model = region.model(here)
        p = model.step(region.box, region.weights, region.radius)
        self._plan = p, (promise := model.gain(p))
        if (
            here is not self._model
            or not here.is_measured
            or promise <= ROUNDINGS**2 * here.rounding
        ):
            return p
        if (leap := self._leap(region, here)) is not None:
            return leap
        better = None if self._earlier is None else foreseen(region, here, p, self._earlier)
        for trial in (p,) if better is None else (better, p):
            if self._gain(here.x, trial) > POOR * promise:
                return trial
        better = bent(region, here, p, self.residuals(region.box.move(here.x, p)))
        return p if better is None else max(p, better, key=lambda p: self._gain(here.x, p))

    def get_alpha(self, xk: Vector, pk: Vector) -> float:
        """1 if f falls, else 0. A direction that the radius did not shape is halved instead."""
        if self._plan is None:
            return super().get_alpha(xk, pk)
        return float(self._is_acceptable(xk, pk, SUFFICIENT * max(self._plan[1], 0.0)))

    def _leap(self, region: Region, here: Linearisation) -> Vector | None:
        """A step to the far side of an asymptote, where the region begins anew."""
        if self._earlier is not None and region.has_run_further(self._earlier, here):
            for p, promise in past_infinity(region, here):
                if ROUNDINGS * here.rounding < promise / 2 < self._gain(here.x, p) < 2 * promise:
                    self._plan, self._region = (p, promise), None
                    return p
        return None

    def _set_out(self, x: Vector) -> Linearisation:
        here = self._measured = super()._set_out(x)
        self._region = Region.around(here, self._fit.box) if here.is_finite else None
        self._plan = None
        return here

    def _after(self, here: Linearisation, step: Step, has_moved: bool) -> Linearisation | None:
        fit, region, plan, self._plan = self._fit, self._region, self._plan, None
        if region is None and has_moved:
            return self._set_out(step.x)
        if region is None or plan is None:
            return super()._after(here, step, has_moved)
        (p, promise), fun = plan, self.function(here.x)
        is_blurred = not promise > ROUNDINGS * here.rounding
        ratio = 0.5 if is_blurred else (fun - step.fun) / promise
        if here.is_measured or ratio > GOOD:  # an update that fails says nothing of the radius
            region.resize(p, ratio)
        if not has_moved and here.is_measured:
            return None if is_blurred or (here.x + p == here.x).all() else here
        if not fit.has_jacobian and step.fun < BRISK * fun and ratio > BRISK:
            region.is_curved = False
            return here.updated(step.x, fit.residuals(step.x), region.weights)
        if (there := fit.linearised(step.x)).is_finite:
            region.learn(self._measured, there)
        self._measured = there
        return there

    def _forget(self) -> None:
        super()._forget()
        self._region = self._plan = None
        vars(self).pop("_measured", None)
