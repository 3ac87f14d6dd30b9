import attrs

from newton_lab.core import validation
from newton_lab.search.line import Line, LineSearch


@attrs.frozen(kw_only=True)
class FixedStep(LineSearch):
    """Always alpha = `step`, without a look at f."""

    __nl_name__ = "fixed"

    step: float = attrs.field(default=1.0, validator=validation.positive)

    def find_step(self, line: Line) -> float:
        return self.step
