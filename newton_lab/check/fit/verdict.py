"""The end check of a least-squares fit: test whether x is a local minimiser of f = r·r.

If the residuals r vanish at x, nothing more is needed (root.py). Otherwise the second-order
conditions are tested with r and its Jacobian J (curvature.py). If they do not hold beyond doubt, a
J from the user is compared with r, and the end check for a general f decides. That check is given
2JᵀJ as the Hessian where r is nearly linear, which means that Σ rᵢ∇²rᵢ is small beside JᵀJ.
"""

import functools

import attrs

from newton_lab.check.bounds import check_bounds
from newton_lab.check.fit.curvature import check_newton_model, newton_model
from newton_lab.check.fit.jacobian import require_right_jacobian
from newton_lab.check.fit.null_space import restore_residuals, with_null_space
from newton_lab.check.fit.root import find_root
from newton_lab.check.fit.termination import has_converged
from newton_lab.check.hints import Hints
from newton_lab.check.outcome import Accepted, CheckResult, LowerPoint
from newton_lab.check.rescale import with_gaps_as_scales
from newton_lab.check.tolerances import RELATIVE_F_TOLERANCE, Tolerances
from newton_lab.check.verdict import examine
from newton_lab.core.arrays import EPSILON, Vector, every
from newton_lab.evaluation.evaluator import Evaluator
from newton_lab.evaluation.linearisation import ROUNDING_MARGIN
from newton_lab.evaluation.residuals import ResidualEvaluator
from newton_lab.models.check_point import Source
from newton_lab.models.gauss_newton import GaussNewtonModel

# The last Gauss–Newton step is not taken if it is below this fraction of eps, and gains nothing.
NEEDLESS_LAST_STEP = 0.1


@attrs.frozen
class FitCheck:
    """The check for one run, with the relative accuracy `eps` in x.

    `objective` evaluates the f to minimise. It is `evaluator`, unless a user's subclass of the
    method has redefined f. `checks_jacobian` is False if the user has turned off the comparison of
    their J with r.
    """

    evaluator: ResidualEvaluator
    objective: Evaluator
    eps: float
    checks_jacobian: bool

    def check_jacobian(self, x: Vector) -> None:
        """End the run if the user's Jacobian is wrong at x, unless they turned that check off."""
        if self.checks_jacobian and self.evaluator.has_jacobian:
            require_right_jacobian(self.evaluator, x)

    def examine(self, model: GaussNewtonModel, previous_fun: float) -> CheckResult:
        """Return `Accepted`, `Rejected`, or a `LowerPoint` to continue from, for the model's x.

        If x is accepted, the result's field `lower` is the end of a last step that is worth taking,
        or None. `previous_fun` is f one step earlier. A wrong J from the user raises `CutShort`.
        """
        evaluator, here, x = self.evaluator, model.here, model.here.x
        is_converged = here.is_finite and has_converged(model, self.eps)
        if here.is_finite and self.objective is evaluator:
            if is_converged and (root := find_root(evaluator, model, self.eps, previous_fun)):
                if not root.is_simple:  # fast convergence to a simple root shows J to be right
                    self.check_jacobian(x)
                tolerances = Tolerances.at(evaluator, x, self.eps, Hints())
                return Accepted(root.verdict, tolerances, lower=root.last)
            if accepted := self._by_residuals(model):
                return accepted
        self.check_jacobian(x)
        hints = self._hints(model, is_converged, previous_fun)
        result = examine(self.objective, x, self.eps, hints)
        if result.lower is not None:
            return LowerPoint(result.verdict, result.tolerances, lower=result.lower)
        if isinstance(result, Accepted):
            if result.tolerances.noise or result.tolerances.source is not Source.HESSIAN:
                # JᵀJ misfitted f, and the covariance of the fitted variables needs a better J.
                evaluator.switch_to_central(x)
            result = with_null_space(evaluator, result)  # J's null space may still refute x
        if isinstance(result, Accepted) and is_converged:
            return attrs.evolve(result, lower=self._last_point(model))
        return result

    def _by_residuals(self, model: GaussNewtonModel) -> Accepted | None:
        """Return `Accepted` if the second-order conditions hold beyond doubt, or else None.

        With active bounds their multipliers are tested too, and a wrong J raises `CutShort`.
        """
        evaluator, x = self.evaluator, model.here.x
        hints = Hints(evaluator.start, evaluator.start_fun - model.here.fun, checks_gradient=False)
        # A variable beside a bound may get its distance from that bound as its scale.
        tolerances = with_gaps_as_scales(Tolerances.at(evaluator, x, self.eps, hints))
        newton = newton_model(evaluator, model, tolerances)
        if not (newton and (accepted := check_newton_model(evaluator, newton, tolerances))):
            return None
        if not every(tolerances.point.free):
            self.check_jacobian(x)
            if check_bounds(accepted) is not accepted:
                return None
        return attrs.evolve(accepted, lower=self._last_point(newton))

    def _hints(self, model: GaussNewtonModel, is_converged: bool, previous_fun: float) -> Hints:
        """Return what J tells the general end check about the point.

        J `is_exact` if it has no truncation error, and `precision` is the relative error of r. The
        `corrector` leads a trial point back to the floor of a valley.
        """
        evaluator, here, x = self.evaluator, model.here, model.here.x
        total_reduction = self.objective.start_fun - self.objective.value(x)
        # This is the highest derivative to trust. Source(True) is GRADIENT, Source(False) VALUES.
        source = Source.HESSIAN if evaluator.is_nearly_linear(x) else Source(evaluator.is_exact)
        # A nearly singular J predicts a large reduction in vain, so f must have been falling too.
        tends_to_zero = (is_converged or 2 * here.fun < previous_fun) and here.is_finite
        tends_to_zero = tends_to_zero and 2 * model.predicted_reduction(model.full_step) > here.fun
        return Hints(
            start=evaluator.start,
            total_reduction=total_reduction,
            source=source,
            tends_to_zero=tends_to_zero,
            is_noisy=evaluator.precision > EPSILON,
            checks_gradient=False,
            corrector=functools.partial(restore_residuals, evaluator, here),
        )

    def _last_point(self, model: GaussNewtonModel) -> Vector | None:
        """Return the model's minimiser, or None if the step to it is negligible or increases f.

        A step onto a bound is never negligible. An increase within f's rounding error is allowed.
        """
        x, box, value = model.here.x, self.evaluator.box, self.objective.value
        last = box.move(x, model.full_step)
        is_needed = (
            model.predicted_reduction(model.full_step) > RELATIVE_F_TOLERANCE * model.here.fun
        )
        if box.bounds is not None:
            is_needed |= bool(((box.clearance(last) == 0) & (last != x)).any())
        if not is_needed and has_converged(model, NEEDLESS_LAST_STEP * self.eps):
            return None
        return last if value(last) <= value(x) + ROUNDING_MARGIN * model.here.rounding else None
