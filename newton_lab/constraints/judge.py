"""The verdict on a run with constraints, and what its result says of each constraint.

The SQP method tests its own points. Any other point, such as the last one of a penalty method, is
tested by an SQP descent that starts there. If that stays within the tolerance on x, the point
shares the verdict on the descent's end.
"""

import contextlib
import functools
import math
from collections.abc import Callable

import attrs
import numpy as np

from newton_lab.check.tolerances import MIN_X_TOLERANCE
from newton_lab.constraints.check import messages
from newton_lab.constraints.check.basis import multipliers_at
from newton_lab.constraints.check.derivatives import find_wrong_derivative
from newton_lab.constraints.check.restarts import examine_infeasible
from newton_lab.constraints.check.verdict import examine_constrained
from newton_lab.constraints.linearisation import ACTIVE_DISTANCE, Linearisation
from newton_lab.constraints.problem import Problem
from newton_lab.constraints.sqp.descent import NEARLY_FEASIBLE, Descent, first_descent
from newton_lab.core.arrays import Vector, largest
from newton_lab.core.result import ConstraintValue, Result
from newton_lab.core.status import CutShort, Status, Verdict, spelled
from newton_lab.core.steps import Steps
from newton_lab.evaluation.evaluator import Evaluator
from newton_lab.run.judge import Judge
from newton_lab.run.stop import Progress

# The variables that run off are those that have grown by this fraction of the most, or more.
RUNNING_OFF_SHARE = 1e-3
# f levels off if the second half of the way has no more than this share of its change. The share of
# a logarithm, the slowest common way to be unbounded, is about 1e-3 or more.
MAX_LEVEL_SHARE = 1e-4


class ConstrainedJudge(Judge):
    """The tester of a run's points, which holds the run's functions and its latest SQP descent.

    `new_problem` is called on first use, since it calls the user's constraints. Of what `Judge`
    passes to its methods, the last `move` and the recorded `steps` are not needed here.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        eps: float,
        checks_gradient: bool,
        new_problem: Callable[[], Problem],
    ) -> None:
        super().__init__(evaluator, eps, checks_gradient)
        self.checks_gradient, self._new_problem = checks_gradient, new_problem
        self._found: tuple[Vector, Verdict] | None = None
        self._descent: Descent | None = None
        self._multipliers = np.empty(0)
        self._is_best_returned = False

    @functools.cached_property
    def problem(self) -> Problem:
        """Return the functions of the run."""
        return self._new_problem()

    @property
    def descent(self) -> Descent:
        """Return the latest descent, which at first stands at the start."""
        if self._descent is None:
            problem = self.problem
            is_undefined = ~np.isfinite(problem.values(problem.start)[1:])
            if is_undefined.any():
                verdict = messages.undefined_at_start(problem.constraints.named(is_undefined))
                raise CutShort(verdict.status, verdict.message)
            self._descent = first_descent(problem)
        return self._descent

    def accept(self, x: Vector, verdict: Verdict) -> None:
        """Record the verdict on x, at or beside which the latest descent stands.

        A failure is replaced by the verdict on a wrong derivative, if one is found.
        """
        descent = self.descent
        if verdict.status is Status.CONVERGED:
            self._multipliers = multipliers_at(descent.near(x), descent.multipliers)
        elif self.checks_gradient:
            verdict = find_wrong_derivative(descent.point) or verdict
        self._found = x, verdict

    def verdict(self, progress: Progress, move: Vector, steps: Steps) -> Verdict:
        """Return the verdict on the run's current point, which is tested only once."""
        if self._found is None or (self._found[0] != progress.x).any():
            self.accept(progress.x, self._examine(progress.x))
        assert self._found is not None
        return self._found[1]

    def late_success(self, progress: Progress, move: Vector, steps: Steps) -> Verdict | None:
        """Return the verdict if the last step that was allowed happens to have arrived."""
        with contextlib.suppress(CutShort):
            if self._new_descent_stays_near(progress.x):
                verdict = self.verdict(progress, move, steps)
                return verdict if verdict.status is Status.CONVERGED else None
        return None

    def endless_fall(self) -> CutShort:
        """Return the ending for a run whose best point has gone too far to be a minimiser."""
        problem, descent = self.problem, self.descent
        x = problem.best.x if not descent.is_running_off else descent.point.x
        growth = np.abs(x - problem.start) / descent.scaling.typical
        running = problem.evaluator.named(growth >= RUNNING_OFF_SHARE * growth.max())
        is_feasible = not descent.is_running_off or descent.point.infeasibility <= NEARLY_FEASIBLE
        fun = float(problem.values(x)[0])
        first, middle = (problem.values(at)[0] for at in (problem.start, (problem.start + x) / 2))
        is_level = bool(abs(middle - fun) <= MAX_LEVEL_SHARE * abs(first - fun))
        verdict = messages.running_off(fun, running, is_feasible, is_level)
        return CutShort(verdict.status, verdict.message, running)

    def best_point(self, x: Vector, fun: float) -> tuple[Vector, float]:
        """Return the lowest feasible point, or else the least infeasible, and f there.

        The given x and `fun` are returned if there is none yet. Otherwise `completed` will describe
        the returned point.
        """
        if "problem" not in vars(self) or self.problem.best.fun == math.inf:
            return x, fun
        self._is_best_returned = True
        return self.problem.best.x, self.problem.best.fun

    def completed(self, result: Result) -> Result:
        """Return the result with the state of each constraint, and a sentence about them."""
        if "problem" not in vars(self) or not self.problem.count:
            return result
        problem, calls = self.problem, self.problem.constraints
        values = problem.best.values[1:] if self._is_best_returned else calls.values(result.x)
        margins = self._descent.point.change_over(ACTIVE_DISTANCE) if self._descent else 0.0
        is_active = np.abs(calls.limits - values).min(axis=0) <= margins
        multipliers, violations = np.full(values.size, math.nan), calls.violations(values)
        if result.success:  # then the descent stands at the minimiser, and x is beside it
            at_minimiser = self.descent.point.values[1:]
            is_active |= np.abs(calls.limits - at_minimiser).min(axis=0) <= margins
            multipliers = np.where(is_active, self._multipliers, 0.0) + 0.0  # never −0
        rows = zip(calls.names, values, violations, is_active, multipliers, strict=True)
        constraints = tuple(
            ConstraintValue(name, float(value), float(violation), bool(active), float(multiplier))
            for name, value, violation, active, multiplier in rows
        )
        message = result.message + self._remark(constraints, result.success)
        return attrs.evolve(result, constraints=constraints, message=message)

    def _remark(self, constraints: tuple[ConstraintValue, ...], is_minimum: bool) -> str:
        """Return the sentence that names the active constraints, or says which point x is."""
        worst = max(constraints, key=lambda constraint: constraint.violation)
        missed = f"it misses {worst.name} by {worst.violation:.3g}"
        if is_minimum:
            active = tuple(constraint.name for constraint in constraints if constraint.is_active)
            return f" At x, {spelled(active)} active." if active else " No constraint is active."
        if not self._is_best_returned:
            margins = self.descent.point.tolerances if self._descent else 0.0
            is_feasible = np.all(np.array([each.violation for each in constraints]) <= margins)
            return " x is feasible." if is_feasible else f" As for x, {missed}."
        if self.problem.best.violation == 0:
            return " x is the best feasible point that was found."
        return f" x is the least infeasible point that was found: {missed}."

    def _new_descent_stays_near(self, x: Vector) -> bool:
        """Return whether a descent from x stays within the tolerance. It replaces `descent`."""
        descent = self._descent = self.descent.restarted(x, 1.0)
        tolerance = max(self.problem.eps, MIN_X_TOLERANCE)
        return all(_distance(descent.point, x) <= tolerance for _ in descent.steps())

    def _examine(self, x: Vector) -> Verdict:
        """Return the verdict on a point that no descent of ours has led to."""
        problem, values = self.problem, self.problem.values(x)
        is_near, descent = self._new_descent_stays_near(x), self.descent
        point = descent.point
        is_unmet, distance = ~point.are_met(values), _distance(point, x)
        if is_unmet.any():
            if point.infeasibility > NEARLY_FEASIBLE:
                return examine_infeasible(descent).verdict
            # The estimated distance is compared with eps, but feasibility has a finer tolerance.
            return messages.not_yet_feasible(problem.constraints.named(is_unmet))._replace(
                distance=distance / problem.feasibility_tolerance * problem.eps
            )
        if not is_near:
            return messages.short_of_minimum(distance)
        verdict = examine_constrained(descent).verdict
        if verdict.status is Status.CONVERGED and distance > verdict.distance:
            return verdict._replace(message=messages.near_minimum(distance), distance=distance)
        return verdict


def _distance(point: Linearisation, x: Vector) -> float:
    """Return the relative distance of x from the point."""
    return largest((x - point.x) / point.x_scale)
