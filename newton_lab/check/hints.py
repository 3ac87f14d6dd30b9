"""What a run tells the end check, the test of whether its last point x is a local minimiser of f.

Hints decide where the check looks and how fine its tolerances are. Every condition for a
minimum is still tested on values or derivatives taken at x, though `gradient` and `known_axes`
spare the check from taking some of them twice.
"""

from collections.abc import Callable
from typing import NamedTuple

from newton_lab.core.arrays import Array, Vector
from newton_lab.models.check_point import Source
from newton_lab.models.model import InverseHessian


class Hints(NamedTuple):
    """What the run knows. The defaults describe a point that no run has led to."""

    start: Vector | None = None
    """The point at which the run began."""
    total_reduction: float = 0.0
    """f(start) − f(x)."""
    x_scale: Vector | None = None
    """The typical magnitude of each variable."""
    axes: Array | None = None
    """Rows along each of which f is guessed to have the curvature 1, with no cross terms."""
    known_axes: int = 0
    """For this many of the first rows, an earlier pass of the check has confirmed the guess."""
    inverse_hessian: InverseHessian | None = None
    """The run's own approximation, which serves as a preconditioner."""
    gradient: Vector | None = None
    """The forward differences that the run took at x, if they are accurate."""
    recent_move: Vector | None = None
    """The change of x over the last few iterations."""
    source: Source = Source.HESSIAN
    """The highest derivative from the user that the run still trusts."""
    tends_to_zero: bool = False
    """Each step removed a large part of |f|, so the least value seems to be 0."""
    is_noisy: bool = False
    """The noise of f should be measured before anything else."""
    start_noise: float = 0.0
    """The standard deviation of f's noise at the start, or 0 if it was not measured."""
    may_be_nonsmooth: bool = False
    """The run's descent stalled or was slow, as it is at a kink."""
    needs_full_hessian: bool = False
    """The Hessian is to be measured in all variables, however many there are."""
    checks_gradient: bool = True
    """A gradient that disagrees with f is to be reported, and not merely ignored."""
    termination_test: Callable[[Vector, float], bool] | None = None
    """Whether the run would stop before a step, given the step and its predicted reduction of f.

    Only a run that will continue from a lower point gives one.
    """
    direct_search: Callable[[Vector, Vector, float], Vector] | None = None
    """A search without derivatives. It returns its best point, given a start, x_scale and a
    tolerance on f.
    """
    corrector: Callable[[Vector, Array, float], Vector] | None = None
    """A cheap way back to the floor of a valley. It returns a point nearer that floor, given a
    point, the rows along which that may move, and a value of f that is low enough.
    """

    @property
    def can_continue(self) -> bool:
        """Return whether the run will continue from a lower point, if the check finds one."""
        return self.termination_test is not None
