import attrs

from newton_lab.core.arrays import Vector
from newton_lab.methods.newton.base import AbstractNewtonMethod
from newton_lab.search.brent import BrentSearch
from newton_lab.search.golden_section import GoldenSectionSearch
from newton_lab.search.line import Line, LineSearch
from newton_lab.search.names import as_line_search


@attrs.define(slots=False, eq=False)
class OneDirectionNewtonMethod(AbstractNewtonMethod):
    """Newton's direction, with alpha from a line search that may also step backwards.

    f never rises, so a far start is safe. With `Backtracking` it is the damped Newton–Raphson
    method. It stalls where Newton's direction runs along a level line.
    """

    line_search: LineSearch = attrs.field(
        default=BrentSearch(), kw_only=True, converter=as_line_search
    )

    def get_alpha(self, xk: Vector, pk: Vector) -> float:
        return self.line_search.find_step(Line(self, xk, pk, self.__nl_guess_alpha__(xk, pk)))

    def __nl_guess_alpha__(self, xk: Vector, pk: Vector) -> float:
        """Return the first alpha for the line search to try."""
        return 1.0

    @classmethod
    def __nl_report_options__(cls, eps: float, interval: tuple[float, float]) -> dict[str, object]:
        search = GoldenSectionSearch(interval=interval, tolerance=eps)
        return super().__nl_report_options__(eps, interval) | {"line_search": search}
