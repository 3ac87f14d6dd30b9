import math

import attrs

from newton_lab.core import validation
from newton_lab.models.step_rules import weak_wolfe
from newton_lab.search.line import Line, LineSearch


@attrs.frozen(kw_only=True)
class WeakWolfe(LineSearch):
    """An alpha with φ(alpha) ≤ φ(0) + c1·alpha·φ′(0) and φ′(alpha) ≥ c2·φ′(0).

    It doubles and bisects, and so steps across a kink where an exact search would land on it.
    With BFGS it is the choice for a kinked f that has a gradient (Lewis and Overton 2013). Along
    an uphill direction it steps backwards.
    """

    __nl_name__ = "weak-wolfe"

    c1: float = attrs.field(default=1e-4, validator=validation.fraction)
    c2: float = attrs.field(default=0.5, validator=validation.fraction)

    def __attrs_post_init__(self) -> None:
        validation.require_below("c1", self.c1, "c2", self.c2)

    def find_step(self, line: Line) -> float:
        return weak_wolfe(line, self.c1, self.c2, math.copysign(1, -line.slope(0)))
