"""The state that a least-squares method keeps from one step to the next, for f = r·r.

A descent is a sequence of steps from one start or restart. This is the plain form, which finds the
step length by backtracking and measures the Jacobian J of the residuals r at every iterate. To
measure J is to call the user's Jacobian or take differences, as opposed to a secant update.
Levenberg and Marquardt's method extends this form with a trust region.
"""

from collections.abc import Callable

import numpy as np

from newton_lab.core.arrays import EPSILON, Array, Vector
from newton_lab.core.steps import Step
from newton_lab.evaluation.linearisation import ROUNDING_MARGIN, Linearisation
from newton_lab.evaluation.residuals import ResidualEvaluator
from newton_lab.models.gauss_newton import GaussNewtonModel

# A step must achieve this fraction of its predicted reduction of f (Armijo's condition).
MIN_FIT_REDUCTION_RATIO = 1e-4
# Backtracking halves a step at most this many times.
MAX_FIT_HALVINGS = 60


class FitDescent:
    """The current Gauss–Newton model of a fit, and the backtracking line search that uses it.

    `model` is None before the first iterate. `function` returns f. `checked` is the linearisation
    at which the solver made its final optimality test, and is kept for the fit's statistics.
    """

    def __init__(self, evaluator: ResidualEvaluator, function: Callable[[Vector], float]) -> None:
        self.evaluator, self.function, self.box = evaluator, function, evaluator.box
        self.model: GaussNewtonModel | None = None
        self.checked: Linearisation | None = None

    def measure(self, x: Vector) -> GaussNewtonModel:
        """Return the model with a measured J at x, and make it the current one."""
        here = self.evaluator.linearised(x)
        if self.model is None or self.model.here is not here:
            self.model = GaussNewtonModel.of(here, self.evaluator)
        return self.model

    def restart(self, x: Vector) -> GaussNewtonModel:
        """Return the first model of a descent from x. A subclass also resets its state here."""
        return self.measure(x)

    def advance(self, model: GaussNewtonModel, step: Step) -> GaussNewtonModel | None:
        """Return the model for the trial that follows `step`, or None if nothing is left to try.

        The step was made from the model's point, and stayed there if it was rejected.
        """
        return self.measure(step.x) if (step.x != model.here.x).any() else None

    def model_for(self, jacobian: Array, residuals: Vector) -> GaussNewtonModel:
        """Return the model for this J and r: the current one, if they are its own arrays."""
        model = self.model
        if model and jacobian is model.here.jacobian and residuals is model.here.residuals:
            return model
        x = model.here.x if model else self.evaluator.start
        here = Linearisation(x, np.asarray(residuals, float), np.asarray(jacobian, float))
        return GaussNewtonModel.of(here, self.evaluator)

    def step_length(self, x: Vector, p: Vector) -> float:
        """Return the first of 1, ½, ¼, … that meets Armijo's condition along p, or else 0.

        A step whose change of f is lost in rounding passes too.
        """
        slope, alpha = min(float(self._linearised(x).gradient @ p), 0.0), 1.0
        for _ in range(MAX_FIT_HALVINGS):
            if self._is_acceptable(x, alpha * p, -alpha * slope):
                return alpha
            if -(alpha := alpha / 2) * slope <= EPSILON * self.function(x):
                break
        return 0.0

    def _reduction(self, x: Vector, p: Vector) -> float:
        """Return f(x) − f(x + p)."""
        return self.function(x) - self.function(self.evaluator.along(x, p, 1.0))

    def _is_acceptable(self, x: Vector, p: Vector, predicted: float) -> bool:
        """Return whether f falls by enough of the predicted reduction over p.

        The answer is also True if both the predicted change of f and any actual increase are within
        its rounding error. Values of f cannot judge such a step, so J is trusted.
        """
        if (reduction := self._reduction(x, p)) > MIN_FIT_REDUCTION_RATIO * predicted:
            return True
        here = self._linearised(x)
        rounding = ROUNDING_MARGIN * here.rounding
        return abs(float(here.gradient @ p)) <= rounding and reduction >= -rounding

    def _linearised(self, x: Vector) -> Linearisation:
        """Return the current linearisation if it is at x, and otherwise a measured one."""
        model = self.model
        return model.here if model and model.here.x is x else self.evaluator.linearised(x)
