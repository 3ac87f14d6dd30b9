"""Set the tolerances with which a point x is tested for being a local minimiser of f.

The test measures a quadratic model of f at x. Two quantities set all its tolerances:

- `x_scale`, the typical magnitude of each variable;
- `f_scale`, the lesser of |f(x)| and the run's total reduction of f. Taking the lesser means that
  neither a large constant in f nor a start far uphill can loosen a tolerance.

No tolerance on f is finer than f's noise. The noise is taken to be the rounding error of f(x) until
something looks wrong, because measuring it costs at least ten evaluations. These choices are ours.
"""

from __future__ import annotations

import functools
import math

import attrs
import numpy as np

from newton_lab.check.hints import Hints
from newton_lab.core.arrays import EPSILON, Array, Vector, every
from newton_lab.evaluation.evaluator import Evaluator
from newton_lab.evaluation.noise import CLEAR_OF_NOISE, SIGNIFICANCE, measure_noise, rounding_error
from newton_lab.models.check_point import STEP_RATIO, CheckPoint, Source
from newton_lab.models.measure import TARGET_CHANGE_FACTOR
from newton_lab.models.quadratic import QuadraticModel

# The relative tolerance on x is never finer than this: four digits of each variable.
MIN_X_TOLERANCE = 1e-4
# A change of f below this fraction of f_scale counts as none.
RELATIVE_F_TOLERANCE = 1e-10
# Over a difference, the quadratic term of f is to be this fraction of f_scale. A minimiser
# that is lower than x by no more than this is as good as x.
RELATIVE_TARGET_CHANGE = 1e-7
# Where f tends to zero such steps would be lost in the rounding of x, so the fraction is this.
TARGET_CHANGE_NEAR_ZERO = 1e-2
# That term is also at least this many times √n times the noise, which gives eigenvalues one digit.
TARGET_CHANGE_OVER_NOISE = 15.0
# f is noisy if its noise exceeds this fraction of f_range.
NOISY_FRACTION = 1e-9
# Above this fraction f is very noisy: a kink can no longer be told from noise.
VERY_NOISY_FRACTION = 1e-5
# f_range is at least this fraction of the total reduction.
MIN_F_RANGE = 1e-6
# A far start makes any f look tiny, so no more of the total reduction counts than this.
MAX_COUNTED_REDUCTION = 1e3
# A model is compared with f this many Newton steps away, which exposes an inflection point.
VALIDATION_NEWTON_STEPS = 4.0
# A coordinate of the model's minimiser is zero if it is below this fraction of its uncertainty.
ZERO_COORDINATE = 0.1
# A variable this near a bound, relative to its scale, has no room for differences and is not free.
ON_BOUND = 1e-6


@attrs.frozen(eq=False, slots=False)
class Tolerances:
    """The tolerances at x, where f has the value `fun`.

    `clean_change` is the quadratic term of f over a difference if f has no noise. `source` is the
    highest derivative from the user that is trusted. `noise` is a standard deviation, or None until
    it has been measured. `is_rescaled` says that x_scale has already been corrected from probes of
    f. `hints` holds what the run that led to x has learnt, such as its start.
    """

    evaluator: Evaluator
    x: Vector
    fun: float
    hints: Hints
    x_tolerance: float
    x_scale: Vector
    f_scale: float
    clean_change: float
    source: Source
    noise: float | None = None
    is_rescaled: bool = False

    @staticmethod
    def at(evaluator: Evaluator, x: Vector, eps: float, hints: Hints) -> Tolerances:
        """Return the first tolerances at x, for the relative accuracy `eps` in x."""
        fun, x_tolerance = evaluator.value(x), max(eps, MIN_X_TOLERANCE)
        f_scale = abs(fun) if hints.start is None else min(abs(fun), abs(hints.total_reduction))
        fraction = TARGET_CHANGE_NEAR_ZERO if hints.tends_to_zero else RELATIVE_TARGET_CHANGE
        x_scale = evaluator.x_scale(x) if hints.x_scale is None else hints.x_scale
        source = Source(evaluator.has_gradient and hints.source > Source.VALUES)
        if evaluator.has_curvature and hints.source is Source.HESSIAN:
            source = Source.HESSIAN
        change = f_scale * fraction
        return Tolerances(evaluator, x, fun, hints, x_tolerance, x_scale, f_scale, change, source)

    @functools.cached_property
    def point(self) -> CheckPoint:
        """Return x together with what a finite difference there needs to know."""
        x, noise = self.x, self.noise or rounding_error(self.fun)
        change = max(self.clean_change, TARGET_CHANGE_OVER_NOISE * math.sqrt(x.size) * noise)
        free = self.evaluator.box.clearance(x) > ON_BOUND * self.x_scale
        return CheckPoint(
            self.evaluator, x, self.fun, self.x_scale, free, noise, change, self.source
        )

    @property
    def f_tolerance(self) -> float:
        """Return the largest change of f that counts as no change."""
        return max(SIGNIFICANCE * self.point.noise, RELATIVE_F_TOLERANCE * self.f_scale)

    @property
    def clear_change(self) -> float:
        """Return the least change of f that matters to the user, usually the target change.

        A change above `f_tolerance` is real, but may not matter. Where f tends to zero, a fraction
        of the total reduction keeps the answer from vanishing too.
        """
        of_total = RELATIVE_F_TOLERANCE * min(abs(self.hints.total_reduction), 1.0)
        return max(self.point.target_change, of_total)

    @property
    def f_range(self) -> float:
        """Return the amount against which noise is graded: f_scale, unless f is nearly zero."""
        total = min(abs(self.hints.total_reduction), MAX_COUNTED_REDUCTION)
        return max(self.f_scale, MIN_F_RANGE * total)

    @property
    def is_noisy(self) -> bool:
        """Return whether the noise is far above rounding, and matters beside f_range."""
        least = max(CLEAR_OF_NOISE * rounding_error(self.fun), NOISY_FRACTION * self.f_range)
        return self.point.noise > least

    @property
    def is_very_noisy(self) -> bool:
        """Return whether the noise is so large that it would hide a kink."""
        return self.is_noisy and self.point.noise > VERY_NOISY_FRACTION * self.f_range

    @functools.cached_property
    def with_noise(self) -> Tolerances:
        """Return the tolerances for the measured noise. A noisy f(x) becomes a local mean."""
        if self.noise is not None:
            return self
        noise = measure_noise(self.evaluator, self.x, self.x_scale, self.f_tolerance / SIGNIFICANCE)
        measured = attrs.evolve(self, noise=noise.level)
        return attrs.evolve(measured, fun=noise.smoothed_fun) if measured.is_noisy else measured

    @property
    def underrates_noise(self) -> bool:
        """Return whether the measured noise spoils what was concluded with these tolerances."""
        measured = self.with_noise
        is_too_close = measured.point.target_change > 2 * self.point.target_change
        return is_too_close or measured.f_tolerance > TARGET_CHANGE_FACTOR * self.f_tolerance

    def with_axes(self, axes: Array | None, known: int = 0) -> Tolerances:
        """Return the same tolerances, with the next model to be measured along these rows.

        The Hessian on the first `known` rows need not be measured again.
        """
        return attrs.evolve(self, hints=self.hints._replace(axes=axes, known_axes=known))

    def finer(self, model: QuadraticModel) -> Tolerances | None:
        """Return tolerances for shorter differences, or None if they cannot be much shorter.

        They must stay clear of the noise, and the model must still be tested beyond its minimiser.
        """
        past_minimiser = model.predicted_reduction * VALIDATION_NEWTON_STEPS**2 / STEP_RATIO**2
        least = max(past_minimiser, CLEAR_OF_NOISE * self.point.noise)
        change = max(self.clean_change / STEP_RATIO**4, least)
        is_finer = change < self.clean_change / STEP_RATIO
        return attrs.evolve(self, clean_change=change) if is_finer else None

    def is_near(self, model: QuadraticModel, is_accurate: bool = False) -> bool:
        """Return whether the model's minimiser is as good as x, in f or else in every variable.

        If the model `is_accurate`, each variable is compared with its own value, however small.
        Only one whose minimiser cannot be told from zero is compared with its scale. Its
        uncertainty is its range over the points at which the model is below f(x).
        """
        step, reduction, x_scale = model.step, model.predicted_reduction, self.x_scale
        if self._is_noise(reduction) or reduction <= RELATIVE_TARGET_CHANGE * self.f_scale:
            return True
        if is_accurate and reduction > self._negligible_near_zero:
            uncertainty = math.sqrt(2 * reduction) * np.linalg.norm(model.axes, axis=0)
            is_zero = np.abs(self.x + step) <= ZERO_COORDINATE * uncertainty
            x_scale = np.where(is_zero, x_scale, np.minimum(x_scale, np.abs(self.x)))
        return every(np.abs(step) <= self.x_tolerance * x_scale)

    def is_converged(self, model: QuadraticModel, is_accurate: bool = False) -> bool:
        """Return whether the minimiser `is_near`, and passes the run's own termination test too."""
        test, reduction = self.hints.termination_test, model.predicted_reduction
        if test and not (self._is_noise(reduction) or test(model.step, reduction)):
            return False
        return self.is_near(model, is_accurate)

    def significant_decrease(self, model: QuadraticModel | None) -> float:
        """Return the least decrease of f that refutes x as a minimiser.

        That is f_tolerance, unless the model `is_converged`. Even then x is not the exact
        minimiser, so twice the predicted reduction is added, with the rounding of the total
        reduction.
        """
        if model is None or not self.is_converged(model):
            return self.f_tolerance
        return self.f_tolerance + (2 * model.predicted_reduction + self._negligible_near_zero)

    def validation_change(self, model: QuadraticModel) -> float:
        """Return the rise of the model at which it is compared with f.

        That is at least twice as far from x as the differences that measured the model.
        """
        measured = 4 * max(model.measured_change, self.point.target_change)
        reduction = model.predicted_reduction if self.is_converged(model) else 0.0
        past_minimiser = VALIDATION_NEWTON_STEPS**2 * reduction
        return max(STEP_RATIO**2 * self.clean_change, measured, past_minimiser)

    def _is_noise(self, reduction: float) -> bool:
        """Return whether so small a reduction of f could not be told from noise."""
        return reduction <= self.point.noise * (1 if self.is_noisy else SIGNIFICANCE)

    @property
    def _negligible_near_zero(self) -> float:
        """Return the rounding error of the total reduction, below which f counts as zero."""
        return EPSILON * min(abs(self.hints.total_reduction), MAX_COUNTED_REDUCTION)
