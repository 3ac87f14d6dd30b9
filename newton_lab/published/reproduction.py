"""Running the reports' tables, and the tally."""

import html
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import Executor

import attrs

from newton_lab.core.executors import DaskClient
from newton_lab.core.result import Result
from newton_lab.core.validation import suggest
from newton_lab.lab.plots.figures import picture
from newton_lab.lab.plots.page import figure_html, page, table_html
from newton_lab.lab.studies.batches import work_through
from newton_lab.published.examples import EXAMPLE_IDS, example_section
from newton_lab.published.figures import Figure, figures
from newton_lab.published.section import Outcome, Section, count_section, iteration_section
from newton_lab.published.settings import method_for

_CREDIT = (
    "The published figures are those of three lab reports of ITMO University: on Newton's methods "
    "(2021), on gradient descent (2022) and on Rosenbrock's function (2025). Every figure shown "
    "as ours was computed for this page."
)


@attrs.frozen(eq=False)
class Reproduction:
    """The reproduced tables. It `agrees` unless there is an unexpected difference."""

    sections: tuple[Section, ...]

    @property
    def agrees(self) -> bool:
        """Whether no table or count differs unexpectedly from the print."""
        return not any(Outcome.DIFFERS in section.outcomes for section in self.sections)

    @property
    def tally(self) -> str:
        """One line that counts the outcomes of the tables and the counts."""
        times = Counter(outcome for section in self.sections for outcome in section.outcomes)
        parts = [
            f"{kind}: {times[kind]}" for kind in Outcome if times[kind] and kind != Outcome.DIFFERS
        ]
        parts.append(f"unexpected differences: {times[Outcome.DIFFERS]}")
        return f"Of {times.total()} tables and counts, {'; '.join(parts)}."

    def page(self) -> str:
        """One self-contained HTML page with the tables, their errata and the runs' trajectories."""
        links = " ".join(f'<a href="#{s.id}">{s.id}</a>' for s in self.sections)
        parts = [
            f"<p>{html.escape(_CREDIT)}</p>",
            f"<p><b>{self.tally}</b></p>",
            f"<nav>{links}</nav>",
        ]
        for section in self.sections:
            parts += [f'<h2 id="{section.id}">{section.id}</h2>', table_html(section.table)]
            parts += _trajectories(section)
        return page("The published tables, reproduced", parts)

    def __str__(self) -> str:
        return "\n\n".join([*(str(section.table) for section in self.sections), self.tally])

    def _repr_html_(self) -> str:
        return "\n".join([*(s.table.render("html") for s in self.sections), f"<p>{self.tally}</p>"])


def reproduce(
    prefix: str = "", *, slow: bool = False, executor: Executor | DaskClient | None = None
) -> Reproduction:
    """Compute the tables whose id starts with `prefix`; `slow` adds five runs of minutes in all."""
    known = table_ids()
    ids = [id for id in known if id.startswith(prefix)]
    if not ids:
        raise ValueError(f"no table's id starts with {prefix!r}. {suggest(prefix, known)}")
    chosen = [f for f in figures() if f.table in ids and (slow or not f.slow)]
    results: dict[Figure, Result] = {}
    for figure, outcome in zip(
        chosen, work_through(_run, chosen, executor, "reproduce"), strict=True
    ):
        if isinstance(outcome, Exception):
            raise outcome
        results[figure] = outcome
    return Reproduction(tuple(_section(id, results) for id in ids))


def table_ids() -> list[str]:
    ids = [*dict.fromkeys(figure.table for figure in figures()), *EXAMPLE_IDS]
    reports = list(dict.fromkeys(id.partition("/")[0] for id in ids))
    return sorted(ids, key=lambda id: reports.index(id.partition("/")[0]))


def _run(figure: Figure) -> Result:
    return method_for(figure).run()


def _section(id: str, results: dict[Figure, Result]) -> Section:
    if id in EXAMPLE_IDS:
        return example_section(id)
    own = [figure for figure in figures() if figure.table == id]
    if own[0].rows:
        return iteration_section(own[0], results[own[0]])
    return count_section(id, [(figure, results.get(figure)) for figure in own])


def _trajectories(section: Section) -> Iterator[str]:
    """A figure for each function, or for each of its starts where one would be crowded."""
    for problem in dict.fromkeys(problem for problem, _ in section.runs):
        runs = [run for its_problem, run in section.runs if its_problem is problem]
        starts = dict.fromkeys(tuple(run.start) for run in runs)
        groups = [[run for run in runs if tuple(run.start) == start] for start in starts]
        for group in [runs] if len(runs) <= 4 else groups:
            if problem.size > 2 and not any(problem(run.start) for run in group):
                continue  # a start at the minimum has no convergence to show
            start = ", ".join(f"{coordinate:.7g}" for coordinate in group[0].start)
            where = f", from ({start})" if len(runs) > 4 or len(starts) == 1 else ""
            caption = f"{section.id}: {problem.name}, {problem.formula}{where}."
            yield figure_html(picture("path", problem, group), caption)
