import attrs

from newton_lab.core.arrays import Vector
from newton_lab.methods.newton.base import AbstractNewtonMethod
from newton_lab.search.brent import BrentSearch
from newton_lab.search.golden_section import GoldenSectionSearch
from newton_lab.search.line import LineSearch, RunLine
from newton_lab.search.names import as_line_search


@attrs.define(slots=False, eq=False)
class OneDirectionNewtonMethod(AbstractNewtonMethod):
    """Newton's direction, with alpha from a line search in both senses.

    f never rises, so a far start is safe. With `Backtracking` it is the damped Newton–Raphson
    method. It stalls where Newton's direction runs along a level line.
    """

    line_search: LineSearch = attrs.field(
        default=BrentSearch(), kw_only=True, converter=as_line_search
    )

    def get_alpha(self, xk: Vector, pk: Vector) -> float:
        return self.line_search.find_step(
            RunLine(self, self._evaluator, xk, pk, self._guess_alpha(xk, pk))
        )

    def _guess_alpha(self, xk: Vector, pk: Vector) -> float:
        return 1.0

    @classmethod
    def _report_options(cls, eps: float, interval: tuple[float, float]) -> dict[str, object]:
        search = GoldenSectionSearch(interval=interval, tolerance=eps)
        return super()._report_options(eps, interval) | {"line_search": search}
