"""The names that `line_search=` takes."""

from newton_lab.core.validation import look_up
from newton_lab.search.backtracking import Backtracking
from newton_lab.search.brent import BrentSearch
from newton_lab.search.dichotomy import DichotomySearch
from newton_lab.search.fibonacci import FibonacciSearch
from newton_lab.search.fixed import FixedStep
from newton_lab.search.golden_section import GoldenSectionSearch
from newton_lab.search.interval import IntervalSearch
from newton_lab.search.line import LineSearch
from newton_lab.search.nonmonotone import NonmonotoneBacktracking
from newton_lab.search.parabolic import ParabolicSearch
from newton_lab.search.uniform import UniformSearch
from newton_lab.search.weak_wolfe import WeakWolfe
from newton_lab.search.wolfe import StrongWolfe

INTERVAL_SEARCHES: dict[str, type[IntervalSearch]] = {
    search.__nl_name__: search
    for search in (
        UniformSearch,
        DichotomySearch,
        GoldenSectionSearch,
        FibonacciSearch,
        ParabolicSearch,
        BrentSearch,
    )
}
_INEXACT_SEARCHES = (FixedStep, Backtracking, NonmonotoneBacktracking, StrongWolfe, WeakWolfe)
LINE_SEARCHES: dict[str, type[LineSearch]] = {
    **INTERVAL_SEARCHES,
    **{search.__nl_name__: search for search in _INEXACT_SEARCHES},
}
# The names that other books and libraries give to our searches.
SEARCH_SYNONYMS: dict[tuple[str, ...], tuple[str, ...]] = {
    ("armijo",): ("backtracking",),
    ("exact",): ("brent", "golden-section"),
    ("bisection", "halving"): ("dichotomy", "backtracking"),
    ("constant", "none"): ("fixed",),
    ("quadratic", "quadratic-interpolation"): ("parabolic",),
    ("grid",): ("uniform",),
    ("gll",): ("nonmonotone",),
}


def as_line_search(search: LineSearch | type[LineSearch] | str) -> LineSearch:
    if isinstance(search, LineSearch):
        return search
    if isinstance(search, type) and issubclass(search, LineSearch):
        return search()
    return look_up(search, LINE_SEARCHES, "line_search", SEARCH_SYNONYMS)()
