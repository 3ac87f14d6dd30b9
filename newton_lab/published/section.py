"""One reproduced table, and the rules for saying that it agrees."""

import enum
from collections.abc import Sequence

import attrs
import numpy as np

from newton_lab import problems
from newton_lab.core.result import Result
from newton_lab.core.status import Status
from newton_lab.lab.studies.runs import Run
from newton_lab.lab.tables.steps import steps_table
from newton_lab.lab.tables.table import Table
from newton_lab.lab.text.cells import Cell, show
from newton_lab.problems.problem import Problem
from newton_lab.published.errata import errata
from newton_lab.published.figures import Figure
from newton_lab.published.settings import OUR_SETTINGS

# Half a unit of the seventh decimal, and a hair for the rounding of that.
PRINTED_ACCURACY = 5.1e-8


class Outcome(enum.StrEnum):
    """How a table or a count compares with the print. Only `DIFFERS` is unexpected."""

    AGREES = "agrees"
    MISPRINT = "misprint confirmed"
    ROUNDING_SENSITIVE = "rounding-sensitive"
    UNKNOWN_SETTINGS = "unknown settings"
    SKIPPED = "skipped (slow)"
    DIFFERS = "DIFFERS"


@attrs.frozen(eq=False)
class Section:
    """Our table under a report's id, an outcome for it or for each of its counts, and its runs."""

    id: str
    table: Table
    outcomes: tuple[Outcome, ...]
    runs: tuple[tuple[Problem, Run], ...] = attrs.field(repr=False)


def compared(
    id: str, title: str, ours: Table, printed: Sequence[Sequence[float]], run: tuple[Problem, Run]
) -> Section:
    """A table whose every number after k has a printed counterpart."""
    notes = [
        f"DIFFERS in row {k}, {column}: ours {show(mine, '.7f')}, published {theirs:.7f}"
        for k, (row, printed_row) in enumerate(zip(ours.rows, printed, strict=False))
        for column, mine, theirs in zip(ours.columns[1:], row[1:], printed_row, strict=True)
        if not (isinstance(mine, float) and abs(mine - theirs) <= PRINTED_ACCURACY)
    ]
    if len(ours.rows) != len(printed):
        notes.append(f"DIFFERS in length: ours {len(ours.rows)} rows, published {len(printed)}")
    outcome = Outcome.DIFFERS if notes else Outcome.AGREES
    source = "the worked answer" if id.startswith("worked/") else "the published table"
    notes = notes or [f"Agrees with {source} in all {np.size(printed)} numbers."]
    table = attrs.evolve(ours, title=f"{id}: {title}", notes=notes + errata(id))
    return Section(id, table, (outcome,), (run,))


def iteration_section(figure: Figure, result: Result) -> Section:
    run = labelled_run(figure, result)
    title = f"{figure.method} on {figure.function} from {show(figure.start, '.7g')}"
    return compared(figure.table, title, steps_table(result.steps), figure.rows, run)


def count_section(id: str, pairs: Sequence[tuple[Figure, Result | None]]) -> Section:
    outcomes = tuple(judge_count(figure, result) for figure, result in pairs)
    rows: list[list[Cell]] = [
        [
            figure.method,
            figure.function,
            figure.start or "not stated",
            _setting(figure),
            "no end" if figure.printed is None else figure.printed,
            None if result is None else result.iterations if _met_its_rule(result) else "no end",
            str(outcome),
            None if result is None else tuple(result.x.tolist()),
            figure.x,
        ]
        for (figure, result), outcome in zip(pairs, outcomes, strict=True)
    ]
    columns = ["method", "function", "start", "setting", "published", "ours", "outcome"]
    columns += ["our x", "published x"]
    used = [i for i in range(len(columns)) if any(row[i] is not None for row in rows)]
    reasons = {
        Outcome.ROUNDING_SENSITIVE: "the count moves with the order of a sum; the run must only "
        "meet its stop rule at the right place",
        Outcome.UNKNOWN_SETTINGS: "the report does not state enough; we use "
        + OUR_SETTINGS[id.partition("/")[0]],
        Outcome.SKIPPED: "67,000 iterations or more; ask for them with --slow",
    }
    table = Table(
        [columns[i] for i in used],
        [[row[i] for i in used] for row in rows],
        title=f"{id}: iteration counts",
        notes=[f"{kind}: {why}." for kind, why in reasons.items() if kind in outcomes] + errata(id),
        digits=".7g",
    )
    return Section(id, table, outcomes, tuple(labelled_run(f, r) for f, r in pairs if r))


def judge_count(figure: Figure, result: Result | None) -> Outcome:
    if result is None:
        return Outcome.SKIPPED
    if figure.expect == "unknown-settings":
        holds, outcome = np.isfinite(result.fun), Outcome.UNKNOWN_SETTINGS
    elif figure.expect == "rounding-sensitive":
        holds = _met_its_rule(result) and _is_at_the_right_place(figure, result)
        outcome = Outcome.ROUNDING_SENSITIVE
    else:
        count = result.iterations if _met_its_rule(result) else None
        holds = count == (figure.corrected or figure.printed)
        holds &= figure.x is None or np.allclose(result.x, figure.x, rtol=0, atol=1e-4)
        outcome = Outcome.MISPRINT if figure.corrected else Outcome.AGREES
    return outcome if holds else Outcome.DIFFERS


def _met_its_rule(result: Result) -> bool:
    cut_short = (Status.MAX_ITERATIONS, Status.DIVERGED, Status.UNBOUNDED, Status.NON_FINITE)
    return result.status not in cut_short


def _is_at_the_right_place(figure: Figure, result: Result) -> bool:
    """About as near to a minimum as the report got, or else within a millionth of the way down.

    No bound on x alone would hold: a change of the start in its last bit moves the place where DFP
    stalls on the floor of Rosenbrock's valley by up to 0.5.
    """
    problem = problems.get(figure.function)
    minima, least = np.array(problem.minima), problem(problem.minima[0])
    if figure.x is None:
        return result.fun - least <= 1e-6 * (problem(np.array(figure.start)) - least)
    ours, theirs = (np.linalg.norm(minima - x, axis=1).min() for x in (result.x, figure.x))
    return bool(ours <= max(2 * theirs, 1e-3))


def _setting(figure: Figure) -> str | None:
    if figure.shrink is not None:
        return f"shrink {figure.shrink:g}"
    return figure.line_search if figure.step is None else f"step {figure.step:g}"


def labelled_run(figure: Figure, result: Result) -> tuple[Problem, Run]:
    problem, setting = problems.get(figure.function), _setting(figure)
    start = problem.start if figure.start is None else np.array(figure.start, dtype=float)
    return problem, Run(figure.method + (f", {setting}" if setting else ""), start, result)
