"""Levenberg and Marquardt's method for f = r·r, in Moré's form with a trust region.

Each step minimises ‖r + J·p‖, where J is the Jacobian of the residuals r, subject to ‖weights·p‖ ≤
radius, with a weight for each variable. The radius follows the ratio of the actual to the predicted
reduction of f. To measure J is to call the user's Jacobian or take differences. From each measured
J, `region.learn` updates the weights and a secant estimate of Σ rᵢ∇²rᵢ, which is added to JᵀJ while
the region `uses_second_order` (trust_region.py). These additions are this library's own:

- a step is corrected for the curvature that r has shown (corrections.py);
- while f falls fast, Broyden's update of J takes the place of new differences;
- a fitted function that is far smaller than the data is first scaled up to them (corrections.py);
- variables that diverge while f levels off may come back with the other sign (corrections.py).
"""

from collections.abc import Callable, Iterable
from typing import cast

import attrs

from newton_lab.core.arrays import Array, Vector, every
from newton_lab.core.steps import Step
from newton_lab.evaluation.linearisation import ROUNDING_MARGIN, Linearisation
from newton_lab.evaluation.residuals import ResidualEvaluator
from newton_lab.methods.least_squares import corrections
from newton_lab.methods.least_squares.base import AbstractLeastSquaresMethod
from newton_lab.methods.least_squares.descent import FitDescent
from newton_lab.methods.least_squares.trust_region import TrustRegion
from newton_lab.models.gauss_newton import GaussNewtonModel
from newton_lab.models.subproblem import GOOD_STEP_RATIO, POOR_STEP_RATIO, next_radius

# Broyden's update replaces new differences after a step that left less than this fraction of f and
# achieved more than this fraction of its predicted reduction.
BROYDEN_THRESHOLD = 0.5


class RegionDescent(FitDescent):
    """The state of an iteration with a trust region, which accepts or rejects each step whole."""

    def __init__(self, evaluator: ResidualEvaluator, function: Callable[[Vector], float]) -> None:
        super().__init__(evaluator, function)
        self._region: TrustRegion | None = None
        self._previous: Linearisation | None = None  # at the last iterate, if its step was accepted
        self._trial: tuple[Vector, float] | None = None  # a step, and its predicted reduction
        self._is_new = False  # no step has been tried since the last restart

    def restart(self, x: Vector) -> GaussNewtonModel:
        """Return the first model of a descent from x, with a new trust region around it."""
        model = self.measure(x)
        self._region = TrustRegion.around(model) if model.here.is_finite else None
        self._previous, self._trial, self._is_new = None, None, True
        return model

    def direction(self, model: GaussNewtonModel) -> Vector:
        """Return the trust-region step, a correction of it, or a long step beyond the region.

        A long step is tried only as the first in a new region, or while x diverges. It is returned
        if it lowers f about as predicted, and a new region then begins at its end. The step and its
        predicted reduction are kept for `step_length` and `advance`.
        """
        here, previous = model.here, self._previous
        region = self._region or TrustRegion.around(model)
        self._trial = p, predicted = region.step(model)
        is_current = model is self.model and here.is_measured
        if not is_current or predicted <= ROUNDING_MARGIN**2 * here.rounding:
            return p
        proposals: Iterable[tuple[Vector, float]] = ()
        if self._is_new:
            proposals, self._is_new = corrections.amplitude_steps(self.evaluator, model), False
        elif previous and region.is_diverging(previous, here):
            proposals = corrections.steps_through_infinity(region, model)
        for proposal, expected in proposals:
            least = ROUNDING_MARGIN * here.rounding
            if least < expected / 2 < self._reduction(here.x, proposal) < 2 * expected:
                self._trial, self._region = (proposal, expected), None
                return proposal
        tensor = corrections.tensor_step(region, model, p, previous) if previous else None
        for trial in (p,) if tensor is None else (tensor, p):
            if self._reduction(here.x, trial) > POOR_STEP_RATIO * predicted:
                return trial
        r_trial = self.evaluator.residuals(self.box.move(here.x, p))
        second = corrections.second_order_step(region, model, p, r_trial)
        return p if second is None else max(p, second, key=lambda p: self._reduction(here.x, p))

    def step_length(self, x: Vector, p: Vector) -> float:
        """Return 1 if f falls enough over p, and 0 if not.

        If `direction` was not asked for this step, the length is found by backtracking instead.
        """
        if self._trial is None:
            return super().step_length(x, p)
        return float(self._is_acceptable(x, p, max(self._trial[1], 0.0)))

    def advance(self, model: GaussNewtonModel, step: Step) -> GaussNewtonModel | None:
        """Return the model for the next trial, after updating the trust region from `step`.

        None is returned if the step was rejected and a shorter one would be lost in rounding.
        """
        here, region, trial = model.here, self._region, self._trial
        has_moved = not every(step.x == here.x)
        following = self.restart(step.x) if region is None and has_moved else None
        self._trial, self._previous = None, here if has_moved else None
        if region is None or trial is None:
            return following or super().advance(model, step)
        (p, predicted), fun = trial, self.function(here.x)
        is_rounding = not predicted > ROUNDING_MARGIN * here.rounding
        # A ratio of rounding errors means nothing, so it is replaced by one between poor and good.
        ratio = 0.5 if is_rounding else (fun - step.fun) / predicted
        if here.is_measured or ratio > GOOD_STEP_RATIO:  # an updated J may fail at any radius
            region.radius = next_radius(region.radius, region.length(p), ratio)
        if not has_moved and here.is_measured:
            return None if is_rounding or (here.x + p == here.x).all() else model
        is_fast = step.fun < BROYDEN_THRESHOLD * fun and ratio > BROYDEN_THRESHOLD
        if is_fast and not self.evaluator.has_jacobian:
            region.uses_second_order = False
            updated = here.broyden_update(step.x, self.evaluator.residuals(step.x), region.weights)
            self.model = GaussNewtonModel.of(updated, self.evaluator)
            return self.model
        model = self.measure(step.x)
        region.learn(model)
        return model


@attrs.define(slots=False, eq=False)
class LevenbergMarquardtMethod(AbstractLeastSquaresMethod):
    """p minimises ‖r + J·p‖ within a radius that follows how well that predicts f (Moré 1978).

    A trial that does not lower f does not count as an iteration. Steps are corrected for the
    curvature of the residuals, and a secant estimate adds the part of the Hessian that large
    residuals bring.
    """

    __nl_descent_class__ = RegionDescent  # each run keeps its state in one, `__nl_descent__`

    def get_fit_direction(self, jacobian: Array, residuals: Vector) -> Vector:
        """Return the step within the current trust region and any bounds."""
        descent = cast(RegionDescent, self.__nl_descent__)
        return descent.direction(descent.model_for(jacobian, residuals)).copy()
