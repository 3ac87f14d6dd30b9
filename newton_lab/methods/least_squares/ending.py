"""When a fit has arrived, and the end check with the evidence that J gives."""

import math
from typing import NamedTuple

import attrs
import numpy as np

from newton_lab.check import messages
from newton_lab.check.hints import Hints
from newton_lab.check.profile import DIVERGING_GROWTH
from newton_lab.check.tolerances import MIN_X_TOLERANCE
from newton_lab.check.verdict import examine
from newton_lab.core.arrays import EPSILON, Array, Mask, Vector, largest, norm
from newton_lab.core.status import Status, Verdict
from newton_lab.evaluation.evaluator import Evaluator
from newton_lab.evaluation.linearisation import Linearisation, column_lengths
from newton_lab.evaluation.residuals import ResidualEvaluator
from newton_lab.methods.least_squares.subproblem import Subproblem
from newton_lab.methods.least_squares.wrong_jacobian import require_right_jacobian
from newton_lab.models.check_point import Source

# A variable is on its way to zero, and so no measure for itself, if a step takes this part of it.
TO_ZERO = 0.05
# What is within this many times its estimated rounding is rounding.
ROUNDINGS = 4.0
# A step reaches a root if it leaves this part of the residuals.
LEFT_AT_ROOT = 1e-2
# At a root of multiplicity m it leaves (1 − 1/m)ᵐ, which is always less than this.
LEFT_AT_MULTIPLE = 1 / math.e
# A residual is zero if it is below this part of what the variables' sizes contribute to it.
AS_ZERO = 1e3 * EPSILON
# The last step is spared if it is below this part of eps; at a root, where f is all error, this.
SPARED, SPARED_AT_ROOT = 0.1, 3e-3
# Differences may shift x by this part of eps, and the standard errors by this part of themselves.
SHIFT, BLUR = 0.3, 1e-4


class Outcome(NamedTuple):
    """The verdict at a point; and a `next` one, which is the last unless the fit `goes_on`."""

    verdict: Verdict
    next: Vector | None = None
    goes_on: bool = False


@attrs.frozen
class Ending:
    """`judged` evaluates f, which is `given`'s sum of squares unless `function` is overridden."""

    given: ResidualEvaluator
    judged: Evaluator
    eps: float
    doubts_jacobian: bool

    def whole_step(self, here: Linearisation) -> Vector:
        """Gauss and Newton's, within the box."""
        return Subproblem.of(here).step(self.given.box, here.factors.lengths)

    def is_negligible(self, here: Linearisation, step: Vector) -> bool:
        """Within eps of each variable; or of its size, if it is zero for all that one can tell."""
        lengths, magnitudes = np.abs(step), np.abs(here.x)
        sizes = np.where(lengths > TO_ZERO * magnitudes, self.given.x_scale(here.x), magnitudes)
        sizes *= self.given.shares
        return bool((lengths <= self.eps * sizes).all()) or _is_rounding(here, here.jacobian @ step)

    def needs_better_differences(self, here: Linearisation) -> bool:
        """An error E in J shifts the minimum by (JᵀJ)⁻¹Eᵀr, and blurs the covariance."""
        if self.given.is_exact or here.residuals.size <= here.x.size:
            return False
        factors, sizes = here.factors, self.given.difference_sizes(here.x)
        tilt = here.error * (norm(here.terms * here.residuals) / sizes + np.abs(here.gradient))
        shift = np.linalg.norm(factors.axes.T @ factors.axes * tilt, axis=1)
        is_blurred = here.error > BLUR * factors.values.min(initial=1.0)
        if is_blurred or largest(shift / sizes) > SHIFT * self.eps:
            return True
        # Where f stays, the check probes J anyway, and noise in differences looks like a bend.
        stays = 2 * Subproblem.of(here).gain(self.whole_step(here)) < here.fun - here.rounding
        return stays and not self.given.is_nearly_linear(here.x)

    def try_jacobian(self, x: Vector) -> None:
        if self.doubts_jacobian and self.given.has_jacobian:
            require_right_jacobian(self.given, x)

    def check(self, x: Vector, before: float) -> Outcome:
        """`before` is f one step earlier."""
        given, judged, here = self.given, self.judged, self.given.linearised(x)
        step = self.whole_step(here) if here.is_finite else None
        has_arrived = step is not None and self.is_negligible(here, step)
        if step is not None and has_arrived and (root := self._root(here, step, before)):
            return root
        self.try_jacobian(x)
        gain, is_linear = judged.start_fun - judged.value(x), given.is_nearly_linear(x)
        is_vanishing = step is not None and 2 * Subproblem.of(here).gain(step) > here.fun
        is_vanishing &= has_arrived or 2 * here.fun < before  # else a singular J promises in vain
        sizes = given.x_scale(x)
        if here.is_finite and here.fun and not (is_vanishing and has_arrived):
            # A tiny variable that the residuals feel, as a prefactor is, has a tiny size.
            sizes = np.maximum(np.abs(x), np.fmin(sizes, norm(here.terms) / here.lengths))
        guide = Hints(
            total_reduction=gain,
            start=given.start,
            x_scale=sizes,
            axes=_guessed_axes(here, sizes),
            source=Source.HESSIAN if is_linear else Source(given.is_exact),
            tends_to_zero=is_vanishing,
            is_noisy=given.precision > EPSILON,
            checks_gradient=False,
        )
        finding = examine(judged, x, self.eps, guide)
        if finding.lower is not None:
            return Outcome(finding.verdict, self._snapped(finding.lower), goes_on=True)
        if here.fun and finding.verdict.undetermined and not here.lengths.any():  # a dead model
            return Outcome(messages.plateau(judged.value(x), finding.verdict.undetermined))
        is_minimum = finding.verdict.status is Status.CONVERGED
        if is_minimum and (finding.tolerances.noise or finding.point.source is not Source.HESSIAN):
            given.sharpen(x)  # f has belied JᵀJ, on which the errors rest
        if step is None or not (has_arrived and is_minimum):
            return Outcome(finding.verdict)
        last = given.box.move(x, step)
        lands = (given.box.held(last, 0 * x) & (last != x)).any()
        if attrs.evolve(self, eps=SPARED * self.eps).is_negligible(here, step) and not lands:
            return Outcome(finding.verdict)
        is_lower = judged.value(last) <= judged.value(x) + ROUNDINGS * here.rounding
        return Outcome(finding.verdict, last if is_lower and (last != x).any() else None)

    def _snapped(self, x: Vector) -> Vector:
        """Rounding ends the approach to any number but zero, which would go on until underflow."""
        given = self.given
        zeroed = given.box.move(x, -x * (np.abs(x) < AS_ZERO * given.x_scale(x)))
        return zeroed if self.judged.value(zeroed) < self.judged.value(x) else x

    def _root(self, here: Linearisation, step: Vector, before: float) -> Outcome | None:
        """f is never negative, so x is a minimum if the residuals vanish there.

        The model must say so of every residual, and f must bear it out over a step.
        """
        given, x, sizes = self.given, here.x, self.given.x_scale(here.x)
        magnitudes = np.abs(here.jacobian)
        blur = AS_ZERO * (magnitudes @ sizes)
        rest = np.abs(here.residuals + here.jacobian @ step)
        if (
            self.judged is not given
            or (rest > LEFT_AT_ROOT * (magnitudes @ np.abs(step)) + blur).any()
        ):
            return None
        if not self._is_felt(here, given.box.widths(x) > 0):
            return None
        distance, last = largest(step / sizes), None
        verdict = messages.minimum(distance, here.fun)
        if distance > SPARED_AT_ROOT * self.eps or not here.fun < LEFT_AT_ROOT**2 * before:
            left = given.residuals(end := given.box.move(x, step))
            if not norm(left) < LEFT_AT_ROOT * norm(here.residuals):
                is_multiple = norm(left) < LEFT_AT_MULTIPLE * norm(here.residuals)
                if not (is_multiple or (np.abs(left) <= blur).all()):
                    return None
                self.try_jacobian(x)
            if (gain := here.fun - given.value(end)) > 0:
                verdict, last = messages.minimum_reached(verdict, gain), end
        return Outcome(verdict, last)

    def _is_felt(self, here: Linearisation, free: Mask) -> bool:
        """Whether rounding leaves each variable its place. If not, it may be on an asymptote."""
        factors, sizes = here.factors_in(free), self.given.x_scale(here.x)
        # An exact zero may be the rounding of constant terms, which only the start shows.
        terms = here.terms + (here.residuals == 0) * math.sqrt(self.given.start_fun)
        play = column_lengths((factors.left * (EPSILON * terms)[:, None]) @ factors.axes)
        is_far = largest(here.x / self.given.x_scale(self.given.start)) > DIVERGING_GROWTH
        if not here.lengths[free].all() or (is_far and factors.values.size < free.sum()):
            return False
        return self.given.start_fun > 0 and bool((play <= MIN_X_TOLERANCE * sizes[free]).all())


def _guessed_axes(here: Linearisation, sizes: Vector) -> Array | None:
    """JᵀJ's, cut where it is so flat that the residuals' own curvature must take over."""
    if not here.is_finite or here.factors.values.size < here.x.size:
        return None
    axes = here.factors.axes / math.sqrt(2)
    reach = np.abs(axes / sizes).max(axis=1) * math.sqrt(here.fun)
    return np.asarray(axes / np.maximum(reach, 1.0)[:, None])


def _is_rounding(here: Linearisation, residuals: Vector) -> bool:
    return bool((np.abs(residuals) <= ROUNDINGS * EPSILON * here.terms).all())
