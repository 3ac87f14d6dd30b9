"""`newton-lab sweep`."""

from argparse import ArgumentParser, Namespace
from concurrent.futures import Executor
from typing import cast

from newton_lab import lab
from newton_lab.cli import flags, inputs, messages, outputs, values
from newton_lab.cli.outputs import Files, Output, Style
from newton_lab.core.arrays import Vector
from newton_lab.lab.formula.titles import variable_names
from newton_lab.lab.plots.figures import picture, sweep_figure
from newton_lab.lab.plots.page import sweep_page

SUMMARY = "count iterations for each value of a parameter"


def add_flags(parser: ArgumentParser) -> None:
    flags.add_function(parser)
    parser.add_argument("--start", metavar="X,Y,...", help="the starting point")
    parser.add_argument("--method", help=flags.METHOD_HELP)
    parser.add_argument("--parameter", required=True, help="start, eps, stop or another option")
    parser.add_argument("--values", required=True, nargs="+", help="parted by spaces")
    flags.add_bounds(parser)
    flags.add_pictures(parser, "sweep")
    flags.add_run(parser)


def run(arguments: Namespace, executor: Executor | None) -> Output:
    function, style = inputs.function(arguments.function), Style.of(arguments)
    files, kind = Files.of(arguments), arguments.picture
    parameter = arguments.parameter.replace("-", "_")
    if parameter == "start":
        swept: list[object] = [inputs.start(text, function) for text in arguments.values]
    else:
        swept = [values.option(parameter, text) for text in arguments.values]
    has_start = parameter != "start" or arguments.start is not None
    method, options = inputs.method_and_options(arguments, function)
    start = inputs.start(arguments.start, function) if has_start else None
    size = len(cast(Vector, swept[0]) if start is None else start)
    options = inputs.with_bounds(options, inputs.bounds(arguments.bounds, function, size))
    with messages.plain_warnings(variable_names(function, size)):
        study = lab.sweep(
            function,
            start,
            parameter=parameter,
            values=swept,
            method=method,
            executor=executor,
            **options,  # type: ignore[arg-type]
        )
    return files.add_to(
        outputs.of_study(study, style),
        lambda: sweep_page(style.for_page(study)),
        lambda: (
            sweep_figure(study)
            if kind == "sweep"
            else picture(kind, function, study.runs, study.bounds)
        ),
    )
