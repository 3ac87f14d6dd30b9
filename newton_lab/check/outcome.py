"""The possible outcomes of the end check, the test of whether x is a local minimiser of f."""

from typing import NamedTuple, TypeAlias

import attrs

from newton_lab.check.tolerances import Tolerances
from newton_lab.core.arrays import Vector
from newton_lab.core.status import Verdict
from newton_lab.models.check_point import CheckPoint
from newton_lab.models.quadratic import QuadraticModel


@attrs.frozen(eq=False)
class CheckResult:
    """The status and message for the user (`verdict`), and the measurements behind them.

    `tolerances` holds x and the tolerances that it was judged by. `model` is the last quadratic
    model of f that was measured at x. `lower` is a point below x that the check met. `is_nonsmooth`
    says that f has a kink or a jump at x, or is not finite beside it.
    """

    verdict: Verdict
    tolerances: Tolerances
    model: QuadraticModel | None = None
    lower: Vector | None = None
    is_nonsmooth: bool = False

    @property
    def point(self) -> CheckPoint:
        """Return x, with the scales and the noise that the check ended with."""
        return self.tolerances.point


class Accepted(CheckResult):
    """x is a local minimiser. A `lower` point, if there is one, is lower by a negligible amount."""


class Rejected(CheckResult):
    """x was not confirmed as a minimiser, and the check knows no point to continue from."""


class LowerPoint(CheckResult):
    """x is no minimiser, and a run can continue from the point `lower`."""

    lower: Vector


class Remeasure(NamedTuple):
    """Nothing is decided yet: f must be measured with these tolerances, for this reason."""

    tolerances: Tolerances
    reason: str

    @staticmethod
    def for_noise(tolerances: Tolerances) -> "Remeasure":
        """Return the request to start again with tolerances that allow for the measured noise."""
        return Remeasure(tolerances.with_noise, "f is noisier than was assumed")


Outcome: TypeAlias = CheckResult | Remeasure
