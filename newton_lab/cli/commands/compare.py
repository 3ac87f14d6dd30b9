"""`newton-lab compare`."""

from argparse import ArgumentParser, Namespace
from concurrent.futures import Executor

from newton_lab import lab
from newton_lab.cli import flags, inputs, messages, outputs
from newton_lab.cli.outputs import Files, Output, Style
from newton_lab.lab.formula.titles import variable_names
from newton_lab.lab.plots.figures import picture
from newton_lab.lab.plots.page import comparison_page_of

SUMMARY = "run several methods from several starts"


def add_flags(parser: ArgumentParser) -> None:
    flags.add_function(parser)
    parser.add_argument("--start", action="append", metavar="X,Y,...", help="may be repeated")
    flags.add_methods(parser)
    flags.add_bounds(parser)
    flags.add_constraints(parser)
    flags.add_pictures(parser)
    flags.add_run(parser)


def run(arguments: Namespace, executor: Executor | None) -> Output:
    function, style = inputs.function_of(arguments), Style.of(arguments)
    files = Files.of(arguments)
    starts = [inputs.start(text, function) for text in arguments.start or [None]]
    bounds = inputs.bounds(arguments.bounds, function, starts[0].size)
    options = inputs.with_bounds(inputs.options(arguments, function), bounds)
    options |= inputs.constraints(arguments, function, starts[0].size)
    scene = inputs.scene(arguments, function, starts[0].size)
    if arguments.method:
        options["methods"] = inputs.methods(arguments.method, bool(arguments.subject_to))
    with messages.plain_warnings(variable_names(function, starts[0].size)):
        study = lab.compare(function, starts, executor=executor, **options)  # type: ignore[arg-type]
    scene = scene._replace(bounds=study.bounds, constraints=study.constraints)
    return files.add_to(
        outputs.of_study(study, style),
        lambda: comparison_page_of(style.for_page(study), scene),
        lambda: picture(arguments.picture, function, study.runs, scene),
    )
