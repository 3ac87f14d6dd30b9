"""Methods on many problems, and the table that answers "is my method any good?"."""

import functools
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor

import attrs
import numpy as np

from newton_lab.core.arrays import Vector
from newton_lab.core.executors import DaskClient
from newton_lab.core.result import Result
from newton_lab.core.text import counted
from newton_lab.core.validation import require_count, require_positive
from newton_lab.lab.benchmarking.cases import Case, ProblemChoice, cases
from newton_lab.lab.benchmarking.scoring import Routine, Score, score, tally
from newton_lab.lab.studies.batches import work_through
from newton_lab.lab.studies.entries import Entry, MethodChoice, entries
from newton_lab.lab.studies.runs import Plan, require_runnable
from newton_lab.lab.tables.table import Table
from newton_lab.lab.text.cells import Cell, Reworded
from newton_lab.methods.options import with_common_options
from newton_lab.problems.problem import Problem
from newton_lab.solver.minimize import build_method

# The default budget is this many evaluations times n + 1.
_BUDGET = 1000
_NOT_OPTIONS = {
    "gradient": "each problem brings its own; pass derivatives=1 to use it",
    "hessian": "each problem brings its own; pass derivatives=2 to use it",
    "vectorized": "evaluations are counted one point at a time",
    "executor": "give it to benchmark itself, which shares out whole runs",
}
_GIVEN = ("f only", "with gradient", "with gradient and Hessian")


@attrs.frozen(eq=False)
class Benchmark:
    """`table` has a row for each method, and `details` a row for each run."""

    table: Table
    details: Table = attrs.field(repr=False)

    def __str__(self) -> str:
        return str(self.table)

    def _repr_html_(self) -> str:
        return self.table._repr_html_()


@with_common_options
def benchmark(
    problems: Iterable[ProblemChoice] | Problem | str | None = None,
    *,
    methods: MethodChoice | Iterable[MethodChoice] = ("default", "bfgs", "nelder-mead"),
    derivatives: int = 0,
    moved: int = 2,
    seed: int = 0,
    tolerance: float = 1e-6,
    executor: Executor | DaskClient | None = None,
    **options: object,
) -> Benchmark:
    """Run each method on each problem, and judge the answers by the known minima.

    A problem is a name, a `Problem` or (function, starts, minima); by default all the built-in
    ones run. Each start is also `moved` so many times at random. Methods get f and this many of
    its `derivatives`. `methods` and `options` are as in `compare`. Costs are relative to the first
    method.
    """
    if require_count("derivatives", derivatives, least=0) > 2:
        raise ValueError(f"derivatives must be 0, 1 (the gradient) or 2, got {derivatives}")
    listed, notes = entries(methods, options)
    chosen = list({entry.label: entry for entry in listed}.values())
    if not chosen:
        raise ValueError("there is nothing to run: methods is empty")
    trials = cases(
        problems,
        derivatives=derivatives,
        moved=require_count("moved", moved, least=0),
        seed=require_count("seed", seed, least=0),
        tolerance=require_positive("tolerance", tolerance),
    )
    for entry in chosen:
        _require_runnable(entry, trials)
    jobs = [(entry, case) for case in trials for entry in chosen]
    scores = [
        Score.of_error(outcome) if isinstance(outcome, Exception) else outcome
        for outcome in work_through(_score, jobs, executor, "benchmark")
    ]
    by_method = {entry.label: scores[k :: len(chosen)] for k, entry in enumerate(chosen)}
    rows = [
        {"method": label, **tally(own, by_method[chosen[0].label])}
        for label, own in by_method.items()
    ]
    count = len({id(case.routines) for case in trials})
    title = f"{counted(len(trials), 'run')} on {counted(count, 'problem')}, {_GIVEN[derivatives]}"
    notes += [f"Costs are relative to {chosen[0].label}, over the runs that both solved."]
    details = [_detail(*job, outcome) for job, outcome in zip(jobs, scores, strict=True)]
    return Benchmark(
        table_of(rows, title, ".2f", [*notes, *_errors(jobs, scores)]),
        table_of(details, title, ".6g"),
    )


def table_of(
    rows: Sequence[Mapping[str, Cell]],
    title: str,
    digits: str,
    notes: Iterable[str] = (),
) -> Table:
    """A table of rows that name their cells."""
    return Table(rows[0], [row.values() for row in rows], title=title, digits=digits, notes=notes)


def _require_runnable(entry: Entry, trials: list[Case]) -> None:
    """Options that suit no problem are a mistake, and raise before any work is done."""
    for name, advice in _NOT_OPTIONS.items():
        if entry.options.get(name):
            raise ValueError(f"{name} is not an option in a benchmark: {advice}")
    plans = [Plan(c.name, entry.method, c.routines[0], c.start, entry.options) for c in trials]
    require_runnable(plans, "benchmark")


def _score(job: tuple[Entry, Case]) -> Score:
    entry, case = job
    limit = entry.options.get("max_evaluations") or _BUDGET * (case.start.size + 1)
    budget, solve = require_count("max_evaluations", limit), functools.partial(_solve, entry)
    return score(solve, case.routines, case.start, budget, case.is_solved, case.is_at_minimum)


def _solve(
    entry: Entry,
    f: Routine,
    start: Vector,
    gradient: Routine | None,
    hessian: Routine | None,
    budget: int,
) -> tuple[Vector, bool, str]:
    """The budget is kept by the caller's meter, in the same way for every class."""
    given = {"gradient": gradient, "hessian": hessian}
    options = {**entry.options, **{k: value for k, value in given.items() if value is not None}}
    result = build_method(entry.method, f, start, **options).run()
    return _own_answer(result), result.success, str(result.status)


def _own_answer(result: Result) -> Vector:
    """A failed run's x may be the end check's Newton step, which solves any quadratic."""
    steps = result.steps
    if result.success or not steps.is_complete:
        return result.x
    lowest: Vector = steps.points[np.nan_to_num(steps.values, nan=np.inf).argmin()]
    return lowest


def _detail(entry: Entry, case: Case, outcome: Score) -> dict[str, Cell]:
    return {
        "problem": case.name,
        "n": case.start.size,
        "start": tuple(case.start.tolist()),
        "method": entry.label,
        "solved": "yes" if outcome.is_solved else "no",
        "verdict": "error" if outcome.x is None else outcome.ending,
        "f": None if outcome.x is None else case.value(outcome.x),
        Reworded("evaluations", "cost"): outcome.cost,
        "to reach": outcome.cost_to_reach if outcome.is_solved else None,
        "error": outcome.ending if outcome.x is None else None,
    }


def _errors(jobs: list[tuple[Entry, Case]], scores: list[Score]) -> list[str]:
    """The first error of each method."""
    first: dict[str, str] = {}
    for (entry, case), outcome in zip(jobs, scores, strict=True):
        if outcome.x is None:
            first.setdefault(entry.label, f"{entry.label} on {case.name}: {outcome.ending}")
    return list(first.values())
