import math
from collections.abc import Iterator

import attrs

from newton_lab.search.interval import Bracket, IntervalSearch, ScalarFunction
from newton_lab.search.parabolic import golden_point, longer_side, vertex, with_trial


@attrs.frozen(kw_only=True)
class BrentSearch(IntervalSearch):
    """Parabolas through the three best points, with golden section as the fallback (Brent 1973).

    A parabolic move must stay inside the bracket and be under half the move before last.
    Fast on a smooth f and safe on any: the default wherever an exact search is wanted.
    """

    __nl_name__ = "brent"

    def shrink(self, f: ScalarFunction, bracket: Bracket, tolerance: float) -> Iterator[Bracket]:
        best = [bracket.x]
        before_last = last = math.inf
        while True:
            trial = vertex(f, *best) if len(best) == 3 else math.nan
            move = abs(trial - bracket.x)
            if not (bracket.low < trial < bracket.high and move < before_last / 2):
                trial, move = golden_point(bracket), abs(longer_side(bracket))
            before_last, last = last, max(move, tolerance / 2)
            wider, bracket = bracket, with_trial(f, bracket, trial, tolerance)
            best = sorted({*best, *(set(bracket) - set(wider))}, key=f)[:3]
            yield bracket
