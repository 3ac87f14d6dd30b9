"""Tables of the one-dimensional searches: the rounds of one, and the costs of several."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from newton_lab.core.arrays import Function
from newton_lab.lab.formula.titles import describe, variable_names
from newton_lab.lab.tables.table import Table
from newton_lab.lab.text.cells import Cell, Symbol
from newton_lab.lab.text.latex import math_name
from newton_lab.search.interval import Bracket, IntervalSearch, ScalarFunction
from newton_lab.solver.scalar import ScalarResult, minimize_scalar


class Exercise(NamedTuple):
    """A function of one variable, with an interval to search or a start to go downhill from."""

    function: Function
    interval: tuple[float, float] | None
    start: float | None
    max_evaluations: int | None = None

    def solve(
        self, search: IntervalSearch, eps: float, on_call: Callable[[], object] = lambda: None
    ) -> ScalarResult:
        def f(x: float) -> float:
            on_call()
            return self.function(np.array([x]))  # type: ignore[return-value]

        budget = self.max_evaluations
        return minimize_scalar(
            f, self.start, interval=self.interval, method=search, eps=eps, max_evaluations=budget
        )


class _Round(NamedTuple):
    probes: list[tuple[float, float]]
    evaluations: int | None


@attrs.define
class _Log:
    rounds: list[_Round] = attrs.Factory(list)
    evaluations: int = 0

    def count(self) -> None:
        self.evaluations += 1


@attrs.frozen(kw_only=True)
class _Watched(IntervalSearch):
    """A search whose probes are logged: the points inside the interval that a round asks about."""

    search: IntervalSearch
    log: _Log

    def shrink(self, f: ScalarFunction, bracket: Bracket, tolerance: float) -> Iterator[Bracket]:
        asked: dict[float, float] = {}
        for smaller in self.search.shrink(lambda x: asked.setdefault(x, f(x)), bracket, tolerance):
            probes = [(x, asked[x]) for x in sorted(asked) if bracket.low < x < bracket.high]
            self.log.rounds.append(_Round(probes, self.log.evaluations))
            asked.clear()
            yield (bracket := smaller)


def rounds_table(
    exercise: Exercise, search: IntervalSearch, eps: float
) -> tuple[ScalarResult, Table]:
    """A row for each round's interval [a, b] and its probes, and one for the last interval."""
    log = _Log()
    result = exercise.solve(_Watched(search=search, log=log), eps, log.count)
    width = max((len(each.probes) for each in log.rounds), default=0)
    rows: list[list[Cell]] = []
    before = math.nan
    for k, (low, _, high) in enumerate(result.brackets):
        probes, evaluations = log.rounds[k] if k < len(log.rounds) else _Round([], None)
        length, blanks = high - low, [None] * (width - len(probes))
        points, values = [x for x, _ in probes], [value for _, value in probes]
        ratio = length / before if k else None
        rows.append([k, low, high, length, ratio, *points, *blanks, *values, *blanks, evaluations])
        before = length
    numbers = range(1, width + 1)
    columns = [
        *(Symbol(name, name) for name in "kab"),
        Symbol("length", "b-a"),
        "ratio",
        *(Symbol(f"x{i}", math_name(f"x{i}")) for i in numbers),
        *(Symbol(f"f(x{i})", f"f({math_name(f'x{i}')})") for i in numbers),
        "evaluations",
    ]
    cost = f"{result.iterations} rounds, {result.function_evaluations} evaluations of f"
    notes = [f"{result.status}: {result.message}", f"{_answer(exercise, result)}; {cost}"]
    return result, Table(
        columns, rows, title=describe(exercise.function, 1), notes=notes, digits=".8g"
    )


def costs_table(
    exercise: Exercise, searches: Mapping[str, IntervalSearch], tolerances: Sequence[float]
) -> tuple[list[ScalarResult], Table]:
    """The evaluations of f: a row for each tolerance, and a column for each search."""
    results = {
        (name, eps): exercise.solve(search, eps)
        for name, search in searches.items()
        for eps in tolerances
    }
    rows = [
        [eps, *(results[name, eps].function_evaluations for name in searches)] for eps in tolerances
    ]
    finest = min(tolerances)
    notes = ["The numbers are evaluations of f."]
    notes += [
        f"{name} at eps = {eps:g}: {result.status}, {_answer(exercise, result)}"
        for (name, eps), result in results.items()
        if eps == finest or not result.success
    ]
    columns = [Symbol("eps", r"\varepsilon"), *searches]
    return list(results.values()), Table(
        columns, rows, title=describe(exercise.function, 1), notes=notes
    )


def _answer(exercise: Exercise, result: ScalarResult) -> str:
    return f"{variable_names(exercise.function, 1)[0]} = {result.x:z.10g}, f = {result.fun:z.10g}"
