"""`newton-lab search`."""

import functools
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from concurrent.futures import Executor

from newton_lab.cli import flags, inputs, values
from newton_lab.cli.outputs import Files, Output, Style
from newton_lab.core.validation import as_interval
from newton_lab.lab.plots.page import figure_html, page, table_html
from newton_lab.lab.plots.searches import costs_figure, rounds_figure
from newton_lab.lab.studies.searches import Exercise, costs_table, rounds_table
from newton_lab.lab.tables.table import table_data, to_json
from newton_lab.problems import Problem
from newton_lab.search.interval import IntervalSearch
from newton_lab.search.names import INTERVAL_SEARCHES
from newton_lab.solver.minimize import DEFAULT_EPS

SUMMARY = "show the rounds of a one-dimensional search, or compare several searches"

_TOLERANCES = (1e-2, 1e-4, DEFAULT_EPS)
_FIELDS = ("x", "fun", "success", "status", "message", "iterations", "function_evaluations")


def add_flags(parser: ArgumentParser) -> None:
    flags.add_function(parser)
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--interval", metavar="LOW,HIGH", help="the interval to search")
    where.add_argument("--start", metavar="X", help="find an interval downhill from here")
    parser.add_argument(
        "--method",
        action="append",
        help=f"{', '.join(INTERVAL_SEARCHES)} (the default), or file.py:Class; then perhaps "
        ":OPTION=VALUE; may be repeated. Without options, several with commas, or all",
    )
    parser.add_argument(
        "--eps",
        action="append",
        metavar="EPS,...",
        help="half the length of the last interval (1e-6), or several to compare",
    )
    parser.add_argument("--max-evaluations", type=int, metavar="N")
    flags.add_digits(parser)
    flags.add_files(parser, "the intervals, or the evaluations of several searches,")


def run(arguments: Namespace, executor: Executor | None) -> Output:
    exercise, style, files = _exercise(arguments), Style.of(arguments), Files.of(arguments)
    searches = _searches(arguments.method or ["brent"])
    tolerances = [eps for text in arguments.eps or () for eps in _tolerances(text)]
    if len(searches) > 1 or len(tolerances) > 1:
        return _costs(exercise, searches, tolerances or _TOLERANCES, style, files)
    ((name, search),) = searches.items()
    result, table = rounds_table(exercise, search, tolerances[0] if tolerances else DEFAULT_EPS)
    data = {field: getattr(result, field) for field in _FIELDS} | {"table": table_data(table)}
    text = to_json(data) if style.format == "json" else style.render_one(table)
    figure = functools.partial(rounds_figure, exercise.function, result)

    def whole_page() -> str:
        parts = [table_html(style.rounded(table))]
        if result.brackets:
            parts.append(figure_html(figure(), "f, and the interval of each round."))
        return page(f"One-dimensional search: {name}", parts)

    return files.add_to(Output(text, result.success), whole_page, figure)


def _costs(
    exercise: Exercise,
    searches: dict[str, IntervalSearch],
    tolerances: Sequence[float],
    style: Style,
    files: Files,
) -> Output:
    results, table = costs_table(exercise, searches, tolerances)

    def whole_page() -> str:
        figure = figure_html(costs_figure(table), "What each tolerance costs.")
        return page("Comparison of searches", [table_html(style.rounded(table)), figure])

    output = Output(style.render_one(table), any(result.success for result in results))
    return files.add_to(output, whole_page, lambda: costs_figure(table))


def _exercise(arguments: Namespace) -> Exercise:
    function, budget = inputs.function_of(arguments), arguments.max_evaluations
    if (size := inputs.size_of(function)) not in (None, 1):
        reading = inputs.reading(function)
        raise ValueError(f"search needs a function of one variable, and this has {size}{reading}")
    if arguments.interval is not None:
        ends = values.point(arguments.interval, "--interval").tolist()
        return Exercise(function, as_interval(ends, "--interval"), None, budget)
    if arguments.start is None and not isinstance(function, Problem):
        raise ValueError("give --interval LOW,HIGH, or a --start to go downhill from")
    if (start := inputs.start(arguments.start, function)).size != 1:
        raise ValueError(f"--start must be one number, got {start.size}")
    return Exercise(function, None, start.item(), budget)


def _tolerances(text: str) -> list[float]:
    tolerances: list[float] = values.point(text, "--eps").tolist()
    if 0 in tolerances[:-1]:
        raise ValueError(f"--eps must be positive, got {text.strip()!r}: {values.DECIMAL_POINT}")
    return tolerances


def _searches(texts: list[str]) -> dict[str, IntervalSearch]:
    names = [
        name.strip() for text in texts for name in ([text] if ":" in text else text.split(","))
    ]
    names = [each for name in names for each in (INTERVAL_SEARCHES if name == "all" else [name])]
    searches = {
        name: values.named(name, INTERVAL_SEARCHES, "search", IntervalSearch) for name in names
    }
    if any(search.interval or search.tolerance for search in searches.values()):
        raise ValueError("give a search's interval as --interval, and its tolerance as --eps")
    return searches
