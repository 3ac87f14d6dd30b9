"""The descents among which the default solver chooses, by the problem's size and derivatives.

|                | few variables                                    | many variables |
|----------------|--------------------------------------------------|----------------|
| no Hessian     | `Bfgs`                                           | `LimitedBfgs`  |
| with a Hessian | `TrustRegion`; `Newton` with bounds or a search  | `NewtonCg`     |

An algorithm owns the run's approximation of the inverse Hessian, which lasts from one descent to
the next. "A search" is a line search that the user chose.
Between two descents comes the end check, the test for a local minimiser.
"""

from typing import ClassVar

import numpy as np

from newton_lab.check.outcome import LowerPoint
from newton_lab.check.subspace import (
    MAX_FULL_SIZE_BY_GRADIENTS,
    MAX_FULL_SIZE_BY_VALUES,
    can_measure_all,
)
from newton_lab.core.arrays import Array, Vector, largest
from newton_lab.evaluation.evaluator import Evaluator
from newton_lab.evaluation.scaling import Scaling
from newton_lab.evaluation.stencils import axis_steps
from newton_lab.models.bfgs import FactoredBfgs
from newton_lab.models.descent import Descent, Oracle
from newton_lab.models.interpolating_descent import InterpolatingDescent
from newton_lab.models.lbfgs import Lbfgs
from newton_lab.models.model import InverseHessian, Iterate
from newton_lab.models.newton import MAX_DIAGONALISED_SIZE, NewtonModel
from newton_lab.models.principal_axes import PrincipalAxes
from newton_lab.models.step_rules import LOOSE_SEARCH, TIGHT_SEARCH
from newton_lab.solver.default.initial_scaling import reduced_scales
from newton_lab.solver.default.state import Derivatives, SolverState
from newton_lab.solver.default.termination import TINY_STEP_FACTOR, Window
from newton_lab.solver.default.trust_region import TrustRegionDescent

# Without a gradient an iteration costs n values, so a matrix pays until its n³ operations dominate.
MAX_BFGS_SIZE_BY_VALUES = 500
# BFGS should end in this many steps for each variable. If not, its matrix is stale or f has a kink.
BFGS_STEPS_PER_VARIABLE = 5
# The end check measures a Hessian, which speeds up the rest. So BFGS calls it early, once its
# steps have this relative length,
EARLY_CHECK_STEP = 0.03
# and predict this fraction of the total reduction of f.
EARLY_CHECK_REDUCTION = 0.01


class Algorithm:
    """The base class of the algorithms, each of which makes descents and keeps their model.

    By default it searches along the steps of L-BFGS, or of Newton's method if there is a Hessian.
    `step_scale` is a first guess at 1/√Hᵢᵢ, for the Hessian H. `name` labels the steps.
    """

    name: ClassVar[str]
    probes_scales: ClassVar[bool] = True
    """Whether there are so few variables that each one's scale is found by probing f."""

    def __init__(self, evaluator: Evaluator, derivatives: Derivatives, step_scale: Vector) -> None:
        self.evaluator, self.derivatives = evaluator, derivatives
        self.size = evaluator.box.movable(evaluator.start).size
        self.model = self._first_model(step_scale)

    @property
    def axes(self) -> Array | None:
        """Return a factor F of the inverse Hessian FᵀF, or None if the model keeps none."""
        return None

    def descent(self, state: SolverState) -> Descent | TrustRegionDescent:
        """Return a descent that stands at the state's point."""
        return self._line_search_descent(state, Descent)

    def remaining_reduction(self, descent: Descent | TrustRegionDescent, window: Window) -> float:
        """Return an estimate of how much further f can fall. `window` holds the last iterations."""
        return descent.predicted_reduction

    def has_taken_too_long(self, steps: int) -> bool:
        """Return whether a descent of this many steps has taken longer than it should."""
        return False

    def wants_early_check(self, steps: int, length: float, reduction: float, total: float) -> bool:
        """Return whether the run's first descent should stop before a step that still matters.

        That step has this relative length and predicted reduction. `total` is the reduction so far.
        """
        return False

    def with_scales(self, state: SolverState, here: Iterate, is_reliable: bool) -> SolverState:
        """Return the state with scales from the curvature learnt by a descent that ended `here`.

        A variable's scale is its distance from an `origin`, or a `typical` magnitude if that is
        larger. If the curvature `is_reliable`, as it is not at a kink, the magnitudes become
        lengths over which it changes f equally, up to `max_typical_x`. With many variables, those
        whose origin is 0 first have that limit raised to the largest distance from an origin.
        """
        (origin, typical), most = state.scaling, state.max_typical_x
        curvatures, x = self._hessian_diagonal(here), here.x - origin
        most = most if self.probes_scales else np.maximum(most, largest(x) * (origin == 0))
        if is_reliable:
            typical = reduced_scales(most, x, curvatures, self.evaluator.start_fun - here.fun)
        return state._replace(scaling=Scaling(origin, typical), max_typical_x=most)

    def learn_from(self, result: LowerPoint) -> None:
        """Improve the model with the Hessian that the end check measured, if it can use one."""

    def _first_model(self, step_scale: Vector) -> InverseHessian:
        """Return the model that the run begins with."""
        lbfgs, hessian = Lbfgs(step_scale), self.derivatives.hessian
        return lbfgs if hessian is None else NewtonModel(hessian, lbfgs)

    def _hessian_diagonal(self, here: Iterate) -> Vector:
        """Return the model's estimate of the diagonal of the Hessian."""
        return 1 / self.model.diagonal

    def _line_search_descent(self, state: SolverState, kind: type[Descent]) -> Descent:
        """Return a descent of this kind, with the user's line search or else a Goldstein search."""
        gradient, has_gradient, _, search = self.derivatives
        given = gradient if has_gradient else None
        oracle = Oracle(self.evaluator, given, state.scaling, state.noise, state.is_central)
        search = search or (LOOSE_SEARCH if has_gradient else TIGHT_SEARCH)
        return kind(oracle, self.model, search, state.x, state.gradient)


class Bfgs(Algorithm):
    """BFGS with a dense matrix, which it exchanges with the end check."""

    name = "bfgs"
    model: FactoredBfgs

    @property
    def axes(self) -> Array:
        """Return the factor F of the inverse Hessian FᵀF."""
        return self.model.factor

    def has_taken_too_long(self, steps: int) -> bool:
        """Return whether the descent has taken several times as many steps as it has variables."""
        return steps > BFGS_STEPS_PER_VARIABLE * (self.size + 1)

    def wants_early_check(self, steps: int, length: float, reduction: float, total: float) -> bool:
        """Return whether steps are small, and have cost as much as a Hessian would."""
        is_small = length <= EARLY_CHECK_STEP and reduction <= EARLY_CHECK_REDUCTION * total
        return is_small and self.size <= min(steps, MAX_FULL_SIZE_BY_VALUES)

    def learn_from(self, result: LowerPoint) -> None:
        """Replace the matrix, if the check measured one in all free variables of a smooth f.

        A variable on a bound keeps its diagonal entry. If the variables are too many for the check
        to measure them all, the matrix restarts from a diagonal, since it made the descent stop
        too early.
        """
        point, model, diagonal = result.point, result.model, self.model.diagonal
        if model and len(model.axes) == point.free.sum() and not result.is_nonsmooth:
            active = np.flatnonzero(~point.free & (diagonal > 0))
            rest = axis_steps(point.x.size, active, np.sqrt(diagonal[active]))
            self.model = FactoredBfgs(np.vstack([model.convexified(point.x_scale).axes, rest]))
        elif not (result.is_nonsmooth or can_measure_all(point, result.tolerances.hints)):
            x_scale, gradient = self.evaluator.x_scale(point.x), self.derivatives.gradient(point.x)
            # At a saddle the gradient says nothing of how far f can fall, but the lower point does.
            fall = point.fun - self.evaluator.value(result.lower)
            steepest = max(largest(point.masked(gradient) * x_scale), fall) or 1.0
            self.model = self._first_model(x_scale / np.sqrt(steepest))

    def _first_model(self, step_scale: Vector) -> FactoredBfgs:
        """Return a diagonal matrix in the variables that are not fixed."""
        axes = self.evaluator.box.movable(self.evaluator.start)
        return FactoredBfgs(axis_steps(step_scale.size, axes, step_scale[axes]))

    def _hessian_diagonal(self, here: Iterate) -> Vector:
        """Return the Hessian's diagonal, and turn the factor onto its principal axes."""
        axes = PrincipalAxes.of(self.model.factor, here.x_scale)
        self.model = FactoredBfgs(axes.factor)
        return axes.hessian_diagonal


class LimitedBfgs(Algorithm):
    """L-BFGS, which interpolates a parabola along each step, unless the user chose a search."""

    name, probes_scales = "lbfgs", False

    def learn_from(self, result: LowerPoint) -> None:
        """Update the model with the step to the lower point, a direction that it had missed."""
        x, gradient = result.point.x, self.derivatives.gradient
        if not result.is_nonsmooth:
            self.model.update(result.lower - x, gradient(result.lower) - gradient(x))

    def descent(self, state: SolverState) -> Descent:
        """Return a descent that stands at the state's point."""
        has_search = self.derivatives.line_search is not None
        return self._line_search_descent(state, Descent if has_search else InterpolatingDescent)

    def remaining_reduction(self, descent: Descent | TrustRegionDescent, window: Window) -> float:
        """Return the reduction over the recent iterations, since L-BFGS predicts far too little.

        The answer is at least the predicted reduction, and at most 1/TINY_STEP_FACTOR times it.
        """
        here, predicted = descent.here, descent.predicted_reduction
        recent = window.reduction_up_to(here.x, here.fun)
        return max(predicted, min(recent, predicted / TINY_STEP_FACTOR))


class Newton(Algorithm):
    """Newton's method with a line search, on a Hessian that is made positive definite."""

    name = "descend"  # as the library calls its damped Newton method


class NewtonCg(Algorithm):
    """Newton's method with a line search, whose steps are solved for by conjugate gradients."""

    name, probes_scales = "newton-cg", False


class TrustRegion(Algorithm):
    """Newton's method in a trust region."""

    name = "trust-region"

    def descent(self, state: SolverState) -> TrustRegionDescent:
        """Return a descent that stands at the state's point."""
        scaling = state.scaling._replace(typical=state.max_typical_x)
        return TrustRegionDescent(self.evaluator, self.derivatives, scaling, state.x)

    def with_scales(self, state: SolverState, here: Iterate, is_reliable: bool) -> SolverState:
        """Return the state with the scales that the descent has taken from each Hessian."""
        return state._replace(scaling=state.scaling._replace(typical=here.x_scale))


def choose_algorithm(evaluator: Evaluator, derivatives: Derivatives) -> type[Algorithm]:
    """Return the algorithm that the table at the top of this module gives."""
    if derivatives.hessian is None:
        most = MAX_FULL_SIZE_BY_GRADIENTS if derivatives.has_gradient else MAX_BFGS_SIZE_BY_VALUES
        return Bfgs if evaluator.box.movable(evaluator.start).size <= most else LimitedBfgs
    if evaluator.start.size > MAX_DIAGONALISED_SIZE:
        return NewtonCg
    return Newton if derivatives.line_search or evaluator.box.bounds else TrustRegion
