"""What the default solver may use of f, and what it knows when a run of steps has ended."""

from collections.abc import Callable
from typing import NamedTuple

from newton_lab.check.hints import Hints
from newton_lab.core.arrays import Vector
from newton_lab.evaluation.operator import Curvature
from newton_lab.evaluation.scaling import Scaling
from newton_lab.models.descent import Descent


class Derivatives(NamedTuple):
    """The functions that steer the descent: the user's, or those of a subclass of the method.

    `gradient` always works, by finite differences if need be. Unless `has_gradient` is set, the
    descent prefers differences of its own. `line_search` is the user's, if they chose one, and
    returns the step length.
    """

    gradient: Callable[[Vector], Vector]
    has_gradient: bool
    hessian: Callable[[Vector], Curvature] | None
    line_search: Callable[[Descent], float] | None


class SolverState(NamedTuple):
    """The current point x, and what has been learnt of f on the way to it."""

    x: Vector
    gradient: Vector | None
    """The gradient at x, if it is known already."""
    scaling: Scaling
    """The rule that gives each variable's scale."""
    max_typical_x: Vector
    """The scales that were found at the start. A variable near zero never gets a larger one."""
    noise: float
    """The standard deviation of f's values, or 0 if it has not been measured."""
    noise_fun: float
    """The value of f where the noise was measured."""
    is_central: bool
    """Forward differences have proved too coarse, so central ones are taken."""
    hints: Hints
    """What the last descent has to tell the end check, the test for a local minimiser."""

    @property
    def x_scale(self) -> Vector:
        """Return the typical magnitude of each variable at x."""
        return self.scaling.at(self.x)
