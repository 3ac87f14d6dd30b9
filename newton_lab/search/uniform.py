from collections.abc import Iterator

import attrs

from newton_lab.core.validation import require_count
from newton_lab.search.interval import Bracket, IntervalSearch, ScalarFunction


@attrs.frozen(kw_only=True)
class UniformSearch(IntervalSearch):
    """`parts` + 1 equally spaced points, then the same between the neighbours of the best.

    The dearest search, and the only one that can see past a shallow local minimum.
    """

    __nl_name__ = "uniform"

    parts: int = attrs.field(default=10, validator=lambda _, __, v: require_count("parts", v, 3))

    def shrink(self, f: ScalarFunction, bracket: Bracket, tolerance: float) -> Iterator[Bracket]:
        low, _, high = bracket
        while True:
            grid = [low + (high - low) * k / self.parts for k in range(self.parts)] + [high]
            best = min(range(self.parts + 1), key=lambda k: (f(grid[k]), abs(grid[k] - bracket.x)))
            low, high = grid[max(best - 1, 0)], grid[min(best + 1, self.parts)]
            yield Bracket(low, grid[best], high)
