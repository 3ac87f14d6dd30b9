"""One solver on one problem: what it spent, what it claimed, and whether that was true."""

import math
import statistics
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from newton_lab.core.arrays import Vector
from newton_lab.lab.text.cells import Cell
from newton_lab.lab.text.errors import described

Routine: TypeAlias = Callable[[Vector], Any]
# solve(f, start, gradient, hessian, budget) gives x, its flag of success, and perhaps a status.
Solver: TypeAlias = Callable[
    [Routine, Vector, Routine | None, Routine | None, int],
    tuple[Vector, bool] | tuple[Vector, bool, str],
]
# A solver that asks again and again at the same points is stopped at this many budgets.
_MOST_REPEATS = 10


class BudgetSpent(BaseException):
    """Not an Exception, so that no solver takes it for a failed evaluation."""


class Score(NamedTuple):
    """`cost` is the most distinct points given to f, the gradient or the Hessian.

    `cost_to_reach` is the cost by the first value of f that was good enough. `x` is None, and
    `ending` the error, if the solver raised.
    """

    x: Vector | None
    is_solved: bool
    claims_success: bool
    ending: str
    cost: int
    cost_to_reach: int

    @classmethod
    def of_error(cls, error: Exception, cost: int = 0) -> "Score":
        return cls(None, False, False, described(error), cost, cost)


class _Meter:
    def __init__(self, start: Vector, budget: int, is_enough: Callable[[Vector, float], bool]):
        self._budget, self._is_enough, self._calls = budget, is_enough, 0
        self._seen: list[set[int]] = []
        self._best_fun = math.inf
        self.best_x = start
        self.cost_to_reach: int | None = None

    @property
    def cost(self) -> int:
        return min(self._budget, max(map(len, self._seen)))

    def around(self, routine: Routine, *, is_objective: bool = False) -> Routine:
        seen: set[int] = set()  # hashes, since whole points of a large problem would fill memory
        self._seen.append(seen)

        def metered(x: Vector) -> object:
            x = np.array(x, dtype=complex if np.iscomplexobj(x) else float)
            seen.add(hash(x.tobytes()))
            self._calls += 1
            if len(seen) > self._budget or self._calls > _MOST_REPEATS * self._budget:
                raise BudgetSpent
            answer = routine(x.copy())
            if is_objective and np.isrealobj(x) and np.isrealobj(answer):
                self._note(x, float(np.asarray(answer).item()))
            return answer

        return metered

    def _note(self, x: Vector, fun: float) -> None:
        if fun < self._best_fun:
            self._best_fun, self.best_x = fun, x
            if self.cost_to_reach is None and self._is_enough(x, fun):
                self.cost_to_reach = self.cost


def score(
    solve: Solver,
    routines: Sequence[Routine],
    start: Vector,
    budget: int,
    is_solved: Callable[[Vector], bool],
    is_enough: Callable[[Vector, float], bool] = lambda x, fun: False,
) -> Score:
    """`routines` are f and as many of its derivatives as the solver may use.

    `is_solved` judges the answer, and `is_enough` each new lowest point on the way.
    """
    meter = _Meter(start, budget, is_enough)
    f = meter.around(routines[0], is_objective=True)
    gradient, hessian = [*map(meter.around, routines[1:]), None, None][:2]
    with np.errstate(all="ignore"):
        try:
            answer = solve(f, start.copy(), gradient, hessian, budget)
        except BudgetSpent:
            answer = meter.best_x, False, "max-evaluations"
        except Exception as error:
            return Score.of_error(error, meter.cost)
        x, ending = np.asarray(answer[0]), "".join(answer[2:])
        reach = meter.cost_to_reach or meter.cost
        return Score(x, is_solved(x), bool(answer[1]), ending, meter.cost, reach)


def tally(scores: Sequence[Score], reference: Sequence[Score]) -> dict[str, Cell]:
    """A solver's figures. Costs are relative to `reference`, over the runs that both solved."""
    pairs = [(a, b) for a, b in zip(scores, reference, strict=True) if a.is_solved and b.is_solved]
    return {
        "solved": sum(s.is_solved for s in scores),
        "false success": sum(s.claims_success and not s.is_solved for s in scores),
        "false failure": sum(s.is_solved and not s.claims_success for s in scores),
        "raised": sum(s.x is None for s in scores),
        "cost": _mean_ratio([(a.cost, b.cost) for a, b in pairs]),
        "cost to reach": _mean_ratio([(a.cost_to_reach, b.cost_to_reach) for a, b in pairs]),
    }


def _mean_ratio(pairs: list[tuple[int, int]]) -> float | None:
    ratios = [max(own, 1) / max(other, 1) for own, other in pairs]
    return statistics.geometric_mean(ratios) if ratios else None
