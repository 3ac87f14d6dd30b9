"""Sequential quadratic programming, which `minimize` uses when it is given constraints."""

from collections.abc import Iterator

from newton_lab.constraints.solver import SqpSolver
from newton_lab.core.steps import Step
from newton_lab.methods.constrained.base import AbstractConstrainedMethod


class SqpMethod(AbstractConstrainedMethod):
    """Each step minimises a quadratic model of the Lagrangian on the linearised constraints.

    It tests its result, and continues from any better point that the test meets.
    docs/constraints.md describes it.
    """

    def default_stop(self, tolerance: float) -> None:
        """Return no stop rule, since this method ends by its own test."""
        return

    def iterate(self) -> Iterator[Step]:
        """Yield the steps of one run."""
        return SqpSolver(self.__nl_judge__()).run()
