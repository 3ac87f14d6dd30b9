import itertools
import math
from collections.abc import Iterable, Iterator

import attrs

from newton_lab.search.interval import Bracket, IntervalSearch, ScalarFunction, is_lower

GOLDEN_RATIO = (math.sqrt(5) - 1) / 2


@attrs.frozen(kw_only=True)
class GoldenSectionSearch(IntervalSearch):
    """Probes at 0.382 and 0.618 of the interval; one of them serves again in the next round.

    After m evaluations the interval is 1.618^(1 − m) of the first. f need not be smooth.
    """

    __nl_name__ = "golden-section"

    def shrink(self, f: ScalarFunction, bracket: Bracket, tolerance: float) -> Iterator[Bracket]:
        return sections(f, bracket, itertools.repeat(GOLDEN_RATIO))


def sections(f: ScalarFunction, bracket: Bracket, ratios: Iterable[float]) -> Iterator[Bracket]:
    """Keep the given part of the interval in each round; on a tie the left part is dropped."""
    low, _, high = bracket
    left = right = None
    for ratio in ratios:
        left = high - ratio * (high - low) if left is None else left
        right = low + ratio * (high - low) if right is None else right
        # Rounding in a probe that serves for many rounds can carry it past its partner.
        if left >= right:
            left, right = high - ratio * (high - low), low + ratio * (high - low)
        if is_lower(f, left, right, bracket.x):
            high, right, left = right, left, None
        else:
            low, left, right = left, right, None
        yield Bracket.around_middle(low, high)
