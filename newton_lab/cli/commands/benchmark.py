"""`newton-lab benchmark`."""

from argparse import ArgumentParser, Namespace
from concurrent.futures import Executor

import attrs

from newton_lab import lab
from newton_lab.cli import flags, inputs, user_files
from newton_lab.cli.outputs import Files, Output, Style, require_some_result
from newton_lab.cli.user_files import FileFunction
from newton_lab.lab.benchmarking.report import benchmark_page, profiles_figure
from newton_lab.lab.tables.table import table_data, to_json
from newton_lab.problems import Problem

SUMMARY = "judge methods on many problems, by their known minima"


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument(
        "problems",
        nargs="*",
        default=[],
        metavar="PROBLEM",
        help="a built-in problem, or file.py:name of a list of problems (all the built-in ones)",
    )
    flags.add_methods(parser)
    parser.add_argument("--moved", type=int, metavar="N", help="moved copies of each start (2)")
    parser.add_argument("--seed", type=int, help="of the moved starts (0)")
    flags.add_files(parser, "the performance and data profiles")
    flags.add_run(parser)


def run(arguments: Namespace, executor: Executor | None) -> Output:
    style, files = Style.of(arguments), Files.of(arguments)
    problems = [problem for text in arguments.problems for problem in _problems(text.strip())]
    given = {
        "methods": arguments.method and inputs.methods(arguments.method),
        "derivatives": 2 if arguments.exact else None,
        "moved": arguments.moved,
        "seed": arguments.seed,
    }
    options = inputs.method_options(arguments) | {k: v for k, v in given.items() if v is not None}
    found = lab.benchmark(problems or None, executor=executor, **options)  # type: ignore[arg-type]
    runs = table_data(found.details)
    require_some_result(_column(found.details, "error"))
    is_json = style.format == "json"
    text = (
        to_json(table_data(found.table) | {"details": runs})
        if is_json
        else style.render([found.table])
    )
    return files.add_to(
        Output(text, any(_column(found.table, "solved"))),
        lambda: benchmark_page(style.for_page(found)),
        lambda: profiles_figure(found),
    )


def _column(table: lab.Table, name: str) -> list[object]:
    return [row[table.columns.index(name)] for row in table.rows]


def _problems(text: str) -> list[object]:
    if not user_files.is_file_reference(text):
        return [inputs.problem(name.strip()) for name in text.split(",")]
    module, name, found = user_files.load(text)
    whole = FileFunction(module, name)
    if isinstance(found, Problem):
        return [_by_place(found, whole)]
    if not isinstance(found, list | tuple) or not found:
        raise ValueError(
            f"{text} must be a list of problems, each a name, a Problem or "
            f"(function, starts, minima); got {found!r:.60}"
        )
    return [_by_place(entry, whole.part(index)) for index, entry in enumerate(found)]


def _by_place(entry: object, place: FileFunction) -> object:
    """The entry with its functions named by their place in the file, so that lambdas pickle."""
    if isinstance(entry, Problem):
        return attrs.evolve(entry, function=place, gradient=place.gradient, hessian=place.hessian)  # type: ignore[arg-type]
    if isinstance(entry, list | tuple) and entry and callable(entry[0]):
        return entry if isinstance(entry[0], lab.Formula) else (place.part(0), *entry[1:])
    return entry
