from collections.abc import Iterator

import attrs

from newton_lab.search.golden_section import sections
from newton_lab.search.interval import Bracket, IntervalSearch, ScalarFunction

# The last ratio is 1/2, where both probes would coincide; this parts them.
_LAST_RATIO = 0.505


@attrs.frozen(kw_only=True)
class FibonacciSearch(IntervalSearch):
    """Golden section with the ratios F(k − 1)/F(k), planned from the tolerance (Kiefer 1953).

    m evaluations leave 1/F(m) of the interval, where F(0) = F(1) = 1: the least possible.
    """

    __nl_name__ = "fibonacci"

    def shrink(self, f: ScalarFunction, bracket: Bracket, tolerance: float) -> Iterator[Bracket]:
        wanted = min(_LAST_RATIO * (bracket.high - bracket.low) / tolerance, 1e300)
        numbers = [1, 1, 2]
        while numbers[-1] < wanted:
            numbers.append(numbers[-1] + numbers[-2])
        ratios = [numbers[k - 1] / numbers[k] for k in range(len(numbers) - 1, 2, -1)]
        return sections(f, bracket, [*ratios, _LAST_RATIO])
