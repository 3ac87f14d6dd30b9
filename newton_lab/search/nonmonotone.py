import math

import attrs

from newton_lab.core import validation
from newton_lab.search.line import Line, LineSearch


@attrs.frozen(kw_only=True)
class NonmonotoneBacktracking(LineSearch):
    """Backtracking that lets f rise, by the rule of Grippo, Lampariello and Lucidi.

    It starts from the line's guess and multiplies by `shrink` until φ(alpha) ≤ M + c·alpha·φ′(0),
    where M is the highest f of the last `memory` points of the run. `memory=1` is Armijo's rule.
    Along an uphill direction it steps backwards.
    """

    __nl_name__ = "nonmonotone"

    memory: int = attrs.field(default=10, validator=validation.count)
    shrink: float = attrs.field(default=0.5, validator=validation.fraction)
    c: float = attrs.field(default=1e-4, validator=validation.fraction_or_zero)

    def find_step(self, line: Line) -> float:
        steps, slope = line.steps, line.slope(0)
        recent = [step.fun for step in steps[-self.memory :]]
        recent += [steps.start_fun] if len(steps) < self.memory else []
        highest, alpha = max(line.value(0), *recent), math.copysign(line.guess, -slope)
        while not highest > line.value(alpha) <= highest + self.c * alpha * slope:
            alpha *= self.shrink
            if not abs(alpha) > line.resolution:
                return 0.0
        return alpha
