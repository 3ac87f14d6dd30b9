from collections.abc import Iterator

import attrs

from newton_lab.core import validation
from newton_lab.search.interval import Bracket, IntervalSearch, ScalarFunction, is_lower


@attrs.frozen(kw_only=True)
class DichotomySearch(IntervalSearch):
    """Two probes `gap` apart at the middle; the part beyond the higher one is dropped.

    The interval cannot get shorter than a fixed gap. By default the gap is a hundredth of the
    interval, so that the probes differ by more than rounding for as long as possible.
    """

    __nl_name__ = "dichotomy"

    gap: float | None = attrs.field(default=None, validator=validation.positive)

    def shrink(self, f: ScalarFunction, bracket: Bracket, tolerance: float) -> Iterator[Bracket]:
        low, _, high = bracket
        while high - low > 1.001 * (gap := self.gap or (high - low) / 100):
            left, right = (low + high - gap) / 2, (low + high + gap) / 2
            low, high = (low, right) if is_lower(f, left, right, bracket.x) else (left, high)
            yield Bracket.around_middle(low, high)
