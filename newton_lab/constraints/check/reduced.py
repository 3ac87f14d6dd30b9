"""The reduced function: f on the active constraints, as a function with bounds alone.

Its coordinates z are the values of the chosen inequalities and the variables that are not basic
(basis.py). The chosen constraints are independent active ones, and each has one basic variable. To
evaluate φ, Broyden's method moves the basic variables until the chosen constraints have the wanted
values. What is left of their residual r is allowed for by the multipliers λ:

    φ(z) = f(x) − λᵀr.

The error of that is the change of λ times r. So a rough projection serves for a short step, and
often the first point does, on the tangent plane. An exact one is made when asked for.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from newton_lab.constraints.check.basis import Basis
from newton_lab.constraints.linearisation import ACTIVE_DISTANCE, Linearisation
from newton_lab.core.arrays import Array, Mask, Vector, generic_direction, largest, norm

# An exact projection ends at this relative distance from the constraints.
EXACT_PROJECTION = 1e-15
# A rough projection leaves at most this fraction of the step's length, and of the change of φ.
ROUGH_PROJECTION = 0.03
# An iteration is a setback if it leaves more than this fraction of the least residual so far.
MIN_PROJECTION_PROGRESS = 0.9
# A projection gives up after this many setbacks.
MAX_PROJECTION_SETBACKS = 3
# It also gives up after this many iterations.
MAX_PROJECTION_ITERATIONS = 20
# The chosen constraints are tested for independence with a step of this relative length.
INDEPENDENCE_STEP = 1e-4
# They are independent if the basic variables can undo the linearisation's error within this
# fraction of that step.
MAX_INDEPENDENCE_CORRECTION = 0.1


class Projection(NamedTuple):
    """A point x with its values (f, c), the residual of the chosen constraints, and φ."""

    x: Vector
    values: Vector
    residual: Vector
    fun: float


class ReducedFunction:
    """φ near the point of a linearisation, which has the coordinates `centre`.

    `x_scale`, `limits` and `variables` hold the coordinates' scales, bounds and the names or
    indices of the user's variables. `crossed` marks each row, a constraint or a bound, that the
    basis left out and that was violated where φ was evaluated. `has_failed` says that a projection
    did not converge, and `is_exact` chooses the kind of projection that φ uses.
    """

    def __init__(self, point: Linearisation, basis: Basis, multipliers: Vector) -> None:
        self._point, self._basis, problem = point, basis, point.problem
        count, (low, high) = problem.count, problem.limits
        is_kept = np.arange(low.size) >= count
        is_kept[basis.constraints], is_kept[count + basis.variables] = True, False
        self._is_coordinate: Mask = is_kept & (low < high)
        rows = np.clip(np.concatenate([point.values[1:], point.x]), low, high)
        nearer = np.where(rows - low < high - rows, low, high)
        on_limit = (multipliers != 0) & (point.gaps < ACTIVE_DISTANCE)
        on_limit[:count] |= np.abs(rows - nearer)[:count] < point.change_over(ACTIVE_DISTANCE)
        self._row_values = np.where(on_limit, nearer, rows)
        self.centre: Vector = self._row_values[self._is_coordinate]
        self.x_scale: Vector = point.units[self._is_coordinate]
        self.limits: Array = problem.limits[:, self._is_coordinate]
        self.crossed: Mask = np.zeros(low.size, dtype=bool)
        self.is_exact = self.has_failed = False
        self._jacobian = point.derivatives[1 + basis.constraints]
        self._units = point.units[basis.constraints]
        self._inverse = self._inverse_at(point.derivatives)
        self._multipliers = point.derivatives[0, basis.variables] @ self._inverse
        self._known: dict[tuple[bytes, bool], Projection | None] = {}

    @property
    def sensitivity(self) -> float:
        """Return the change of f if each chosen constraint moved by a relative distance of 1."""
        return float(np.abs(self._multipliers) @ self._units)

    @property
    def variables(self) -> tuple[int | str, ...]:
        """Return for each coordinate the user's variable that it is, or that it replaces."""
        problem, size = self._point.problem, self._point.x.size
        indices = np.concatenate([np.zeros(problem.count, dtype=np.intp), np.arange(size)])
        indices[self._basis.constraints] = self._basis.variables
        names = problem.evaluator.named(np.ones(size, dtype=bool))
        return tuple(names[i] for i in indices[self._is_coordinate])

    def dependent_constraint(self) -> int | None:
        """Return a chosen constraint that is not independent a short step from x, or None.

        Gradients that vanish or coincide at x look independent by their errors alone. Inverting
        them then magnifies the error of the linearisation beyond the step's own length.
        """
        point, (constraints, basic) = self._point, self._basis
        x, box = point.x, point.problem.box
        moved = box.move(
            x, box.inward(x, INDEPENDENCE_STEP * generic_direction(x.size) * point.x_scale)
        )
        values = point.problem.constraints.values(moved)[constraints]
        errors = values - point.values[1 + constraints] - self._jacobian @ (moved - x)
        corrections = self._inverse * errors / point.x_scale[basic, None]
        if largest(corrections.sum(axis=1)) <= MAX_INDEPENDENCE_CORRECTION * INDEPENDENCE_STEP:
            return None
        return int(constraints[np.abs(corrections).max(axis=0).argmax()])

    @functools.cached_property
    def tangents(self) -> Array:
        """Return the derivative of x with respect to the coordinates, a column for each."""
        moves = np.eye(self._is_coordinate.size)[:, self._is_coordinate]
        tangents, wanted = moves[self._point.problem.count :], moves[self._basis.constraints]
        tangents[self._basis.variables] = self._inverse @ (wanted - self._jacobian @ tangents)
        return tangents

    def value(self, z: Vector) -> float:
        """Return φ(z), or +inf if the constraints cannot be solved there."""
        found = self.project(z, self.is_exact)
        return found.fun if found else math.inf

    def gradient(self, z: Vector) -> Vector:
        """Return the gradient of φ from the supplied derivatives, or NaN where φ is undefined."""
        problem, (constraints, basic) = self._point.problem, self._basis
        if not (found := self.project(z, self.is_exact)):
            return np.full(z.size, math.nan)
        derivatives, slopes = problem.supplied_derivatives(found.x), np.zeros(self._row_values.size)
        try:
            slopes[constraints] = derivatives[0, basic] @ self._inverse_at(derivatives)
        except np.linalg.LinAlgError:
            return np.full(z.size, math.nan)
        slopes[problem.count :] = (
            derivatives[0] - slopes[constraints] @ derivatives[1 + constraints]
        )
        return slopes[self._is_coordinate]

    def project(self, z: Vector, is_exact: bool) -> Projection | None:
        """Return the point with the coordinates z, or None if it was not found."""
        key = z.tobytes(), is_exact
        if key not in self._known:
            self._known[key] = found = self._solve(z, is_exact)
            if found:
                is_missed = ~self._point.are_met(found.values)
                is_missed[self._basis.constraints] = False
                self.crossed[: is_missed.size] |= is_missed
        return self._known[key]

    def is_feasible(self, found: Projection) -> bool:
        """Return whether a projected point meets all the constraints, chosen or not."""
        return bool(self._point.are_met(found.values).all())

    def _inverse_at(self, derivatives: Array) -> Array:
        """Return the inverse of the chosen constraints' Jacobian in the basic variables."""
        constraints, basic = self._basis
        x_scale, units = self._point.x_scale[basic], self._units
        scaled = derivatives[1 + constraints][:, basic] * x_scale / units[:, None]
        return np.asarray(x_scale[:, None] * np.linalg.inv(scaled) / units)

    def _solve(self, z: Vector, is_exact: bool) -> Projection | None:
        """Return the best point of Broyden's method, if it is good enough or a bound stopped it.

        Where a basic variable would have to leave its bounds, z is infeasible. Any value of φ is
        then right, and the corrected one continues φ smoothly.
        """
        point, problem, (constraints, basic) = self._point, self._point.problem, self._basis
        rows = self._row_values.copy()
        rows[self._is_coordinate] = z
        targets, x = rows[constraints], rows[problem.count :]
        x[basic] = point.x[basic]
        residual = point.values[1 + constraints] + self._jacobian @ (x - point.x) - targets
        length = float(np.abs((z - self.centre) / self.x_scale).max(initial=0))
        move, inverse = -self._inverse @ residual, self._inverse
        if not length and self._is_met(residual, is_exact):
            move = np.zeros(move.size)
        best, last, setbacks = None, None, 0
        for _ in range(MAX_PROJECTION_ITERATIONS):
            wanted = x.copy()
            wanted[basic] += move
            x = problem.box.move(wanted, np.zeros(x.size))
            found = self._projection(x, targets)
            if not math.isfinite(found.fun) or setbacks == MAX_PROJECTION_SETBACKS:
                break
            if self._suffices(found, length, is_exact):
                return found
            setbacks += best is not None and not self._improves(found, best)
            best = found if best is None or self._distance(found) < self._distance(best) else best
            if last:
                inverse = self._broyden_update(inverse, last, found)
            last, move = found, -inverse @ found.residual
        is_outside = x != wanted
        self.crossed[problem.count :] |= is_outside
        if best and (is_outside.any() or self._is_met(best.residual, False)):
            return best
        self.has_failed = True
        return None

    def _projection(self, x: Vector, targets: Vector) -> Projection:
        values = self._point.problem.values(x)
        residual = values[1 + self._basis.constraints] - targets
        return Projection(x, values, residual, float(values[0] - self._multipliers @ residual))

    def _distance(self, found: Projection) -> float:
        """Return the relative distance of a point from the wanted values of the constraints."""
        return norm(found.residual / self._units)

    def _improves(self, found: Projection, best: Projection) -> bool:
        return self._distance(found) < MIN_PROJECTION_PROGRESS * self._distance(best)

    def _broyden_update(self, inverse: Array, last: Projection, found: Projection) -> Array:
        """Return the inverse Jacobian that maps the change of the residual to that of x."""
        change = found.residual - last.residual
        if not change.any():
            return inverse
        error = (found.x - last.x)[self._basis.variables] - inverse @ change
        dual = change / self._units**2
        return inverse + np.outer(error, dual / (dual @ change))

    def _is_met(self, residual: Vector, is_exact: bool) -> bool:
        """Return whether the residual is within rounding if `is_exact`, or else counts as met."""
        point, chosen = self._point, self._basis.constraints
        exact = EXACT_PROJECTION * self._units + point.rounding_errors[chosen]
        return bool((np.abs(residual) <= (exact if is_exact else point.tolerances[chosen])).all())

    def _suffices(self, found: Projection, length: float, is_exact: bool) -> bool:
        """Return whether a projection is good enough, at this relative distance from x.

        A rough one must leave an error in φ that is small beside φ's change from the centre. That
        error is estimated as `f_change`·`length`·`distance`, where `f_change` guesses the curvature
        from the multipliers and from the change of f over the whole run.
        """
        if self._is_met(found.residual, is_exact or length > 0):
            return True
        distance, point = self._distance(found), self._point
        if is_exact or not distance <= ROUGH_PROJECTION * length <= ROUGH_PROJECTION**2:
            return False
        travel = min(largest((point.x - point.problem.start) / point.x_scale), 1.0) or 1.0
        f_change = self.sensitivity + abs(point.fun - point.problem.evaluator.start_fun) / travel**2
        change = abs(found.fun - self.value(self.centre))
        return f_change * length * distance <= ROUGH_PROJECTION * change
