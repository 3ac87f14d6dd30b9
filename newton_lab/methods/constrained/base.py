"""The base of the methods that take constraints."""

import functools

import attrs

from newton_lab.constraints.calls import MAX_CONSTRAINED_VARIABLES, ConstraintCalls
from newton_lab.constraints.constraint import Constraint, as_constraints
from newton_lab.constraints.endings import ConstrainedEndings
from newton_lab.constraints.judge import ConstrainedJudge
from newton_lab.constraints.problem import Problem
from newton_lab.core.arrays import Array, Vector
from newton_lab.core.result import Result
from newton_lab.evaluation.differences import CentralDifferences
from newton_lab.run.descent_history import DescentHistory
from newton_lab.run.endings import Endings
from newton_lab.run.method import IterativeMethod, overrides
from newton_lab.run.state import MethodState


@attrs.define(slots=False, eq=False)
class AbstractConstrainedMethod(IterativeMethod):
    """A method for low ≤ c(x) ≤ high, whose result is checked on the feasible set.

    A subclass writes `iterate()` as for any method, and its steps may be infeasible. Members
    named `__nl_…__` are the library's own, and are so named to leave all other names to subclasses.
    """

    takes_bounds = True

    constraints: tuple[Constraint, ...] = attrs.field(
        default=(), kw_only=True, converter=as_constraints, repr=False
    )

    def __attrs_post_init__(self) -> None:
        if self.size > MAX_CONSTRAINED_VARIABLES:
            raise ValueError(
                f"under constraints the matrices are dense, so the limit is "
                f"{MAX_CONSTRAINED_VARIABLES:,} variables, but the start has {self.size:,}"
            )
        super().__attrs_post_init__()

    @property
    def limits(self) -> Array:
        """The two rows low and high, with a column for each value of the constraints."""
        return self.__nl_judge__().problem.constraints.limits

    def constraint_values(self, x: Vector) -> Vector:
        """Return c(x): the values of all the constraints in their order, as one vector."""
        problem = self.__nl_judge__().problem
        return problem.values(problem.evaluator.as_point(x))[1:]

    def __nl_judge__(self) -> ConstrainedJudge:
        """Return the object that tests the current run's points and holds its constraints."""
        state = self.__nl_state__
        if not isinstance(state.judge, ConstrainedJudge):
            new_problem = functools.partial(self.__new_problem, state)
            state.judge = ConstrainedJudge(
                state.evaluator, self.eps, state.checks_gradient, new_problem
            )
        return state.judge

    def __nl_endings__(self, history: DescentHistory) -> Endings:
        """Return the endings that rank points by feasibility before f."""
        return ConstrainedEndings(
            self.__nl_state__.evaluator, history, self.eps, self.__nl_judge__()
        )

    def __nl_complete__(self, result: Result) -> Result:
        """Return the result with the state of each constraint."""
        return self.__nl_judge__().completed(result)

    def __new_problem(self, state: MethodState) -> Problem:
        """Return the run's functions.

        The gradient of f comes from the same differences as the constraints' Jacobian, unless the
        user gave a gradient, overrode `gradient` or chose other `differences`.
        """
        evaluator = state.evaluator
        has_own_differences = self.differences != CentralDifferences()
        is_given = evaluator.has_gradient or overrides(self, "gradient") or has_own_differences
        constraints = ConstraintCalls(self.constraints, evaluator.start)
        return Problem(evaluator, constraints, self.gradient if is_given else None, self.eps)
