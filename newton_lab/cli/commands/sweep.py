"""`newton-lab sweep`."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from concurrent.futures import Executor
from typing import cast

from newton_lab import lab
from newton_lab.cli import flags, inputs, messages, outputs, values
from newton_lab.cli.outputs import Files, Output, Style
from newton_lab.core.arrays import Function, Vector
from newton_lab.lab.formula.titles import variable_names
from newton_lab.lab.plots.figures import framed, picture, sweep_figure
from newton_lab.lab.plots.page import sweep_page
from newton_lab.lab.studies.constants import is_swept_constant, with_constant

SUMMARY = "count iterations for each value of a parameter"


def add_flags(parser: ArgumentParser) -> None:
    flags.add_function(parser)
    parser.add_argument("--start", metavar="X,Y,...", help="the starting point")
    parser.add_argument("--method", help=flags.METHOD_HELP)
    parser.add_argument(
        "--parameter",
        required=True,
        help="start, an option such as eps, or a constant of the formula",
    )
    parser.add_argument("--values", required=True, nargs="+", help="parted by spaces")
    flags.add_bounds(parser)
    flags.add_constraints(parser)
    flags.add_pictures(parser, "sweep")
    flags.add_run(parser)


def run(arguments: Namespace, executor: Executor | None) -> Output:
    style, files, kind = Style.of(arguments), Files.of(arguments), arguments.picture
    parameter = arguments.parameter.strip().replace("-", "_")
    function, swept = _function_and_values(arguments, parameter)
    has_start = parameter != "start" or arguments.start is not None
    method, options = inputs.method_and_options(arguments, function)
    start = inputs.start(arguments.start, function) if has_start else None
    size = len(cast(Vector, swept[0]) if start is None else start)
    options = inputs.with_bounds(options, inputs.bounds(arguments.bounds, function, size))
    options |= inputs.constraints(arguments, function, size)
    scene = inputs.scene(arguments, function, size)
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
    scene = scene._replace(bounds=study.bounds, constraints=study.constraints)
    return files.add_to(
        outputs.of_study(study, style),
        lambda: sweep_page(style.for_page(study), scene),
        lambda: (
            framed(sweep_figure(study), scene.axes)
            if kind == "sweep"
            else picture(kind, study.function, study.runs, scene)
        ),
    )


def _function_and_values(arguments: Namespace, parameter: str) -> tuple[Function, Sequence[object]]:
    """Return the function, and the values of the parameter, which may be a constant in it."""
    text, constants = arguments.function.strip(), values.constants(arguments.constant or ())
    method = inputs.method_with_options(arguments.method)[0] if arguments.method else None
    if inputs.is_formula(text) and is_swept_constant(text, constants, parameter, method):
        if arguments.subject_to:
            raise ValueError(
                "a constant cannot be swept under --subject-to; sweep an option or the start"
            )
        numbers = [values.number(each, f"the constant {parameter}") for each in arguments.values]
        return with_constant(text, constants, parameter, numbers[0]), numbers
    function = inputs.function_of(arguments)
    if parameter == "start":
        return function, [inputs.start(each, function) for each in arguments.values]
    return function, [values.option(parameter, each) for each in arguments.values]
