import attrs

from newton_lab.core import validation
from newton_lab.search.line import Line, LineSearch


@attrs.frozen(kw_only=True)
class Backtracking(LineSearch):
    """From `step`, times `shrink`, until φ(alpha) ≤ φ(0) + c·alpha·φ′(0) (Armijo 1966).

    c = 0 asks for plain decrease. Along an uphill direction it steps backwards.
    """

    __nl_name__ = "backtracking"

    step: float = attrs.field(default=1.0, validator=validation.positive)
    shrink: float = attrs.field(default=0.5, validator=validation.fraction)
    c: float = attrs.field(default=1e-4, validator=validation.fraction_or_zero)

    def find_step(self, line: Line) -> float:
        fun, slope, resolution = line.value(0), line.slope(0), line.resolution
        alpha = -self.step if slope > 0 else self.step
        while not fun > line.value(alpha) <= fun + self.c * alpha * slope:
            alpha *= self.shrink
            if not abs(alpha) > resolution:
                return 0.0
        return alpha
