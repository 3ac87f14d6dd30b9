"""`newton-lab list`."""

from argparse import ArgumentParser, Namespace
from collections.abc import Collection, Mapping
from concurrent.futures import Executor

from newton_lab.cli.outputs import Output, Style
from newton_lab.cli.values import STOP_RULES
from newton_lab.evaluation.differences import DIFFERENCES
from newton_lab.lab.tables.table import Table
from newton_lab.lab.text.cells import Cell
from newton_lab.problems import PROBLEMS
from newton_lab.published.reproduction import table_ids
from newton_lab.run.method import IterativeMethod
from newton_lab.search.names import LINE_SEARCHES
from newton_lab.solver.names import CONSTRAINED_METHODS, METHODS, option_names

SUMMARY = "show the methods, line searches, stop rules, differences and problems"


def add_flags(parser: ArgumentParser) -> None:
    """It has only --format, as every command has."""


def run(arguments: Namespace, executor: Executor | None) -> Output:
    return Output(Style.of(arguments).render(_tables()))


def _tables() -> list[Table]:
    problems: list[list[Cell]] = [
        [problem.name, tuple(problem.start.tolist()), problem.formula]
        for problem in PROBLEMS.values()
    ]
    any_size = "Of any size N: extended-rosenbrock-N, random-quadratic-N."
    return [
        _classes(
            "Methods (--method NAME --option OPTION=VALUE)", METHODS, option_names(IterativeMethod)
        ),
        _classes("Line searches (--line-search NAME:OPTION=VALUE,...)", LINE_SEARCHES),
        _classes("Stop rules (--stop NAME:VALUE,...; combine with & and |)", STOP_RULES),
        _classes("Differences (--differences NAME:step=H)", DIFFERENCES),
        Table(["name", "start", "formula"], problems, title="Problems", notes=[any_size]),
        Table(["id"], [[id] for id in table_ids()], title="Published tables (reproduce ID)"),
        _classes(
            "Methods under --subject-to",
            CONSTRAINED_METHODS,
            [*option_names(IterativeMethod), "constraints"],
        ),
    ]


def _classes(title: str, classes: Mapping[str, type], common: Collection[str] = ()) -> Table:
    rows = [
        [name, cls.__name__, ", ".join(o for o in option_names(cls) if o not in common)]
        for name, cls in classes.items()
    ]
    return Table(["name", "class", "options"], rows, title=title)
