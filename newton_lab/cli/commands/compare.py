"""`newton-lab compare`."""

from argparse import ArgumentParser, Namespace
from concurrent.futures import Executor

import attrs

from newton_lab import lab
from newton_lab.cli import flags, inputs, outputs
from newton_lab.cli.outputs import PAGE_ENDINGS, PICTURE_ENDINGS, Output, Style, target

SUMMARY = "run several methods from several starts"


def add_flags(parser: ArgumentParser) -> None:
    flags.add_function(parser)
    parser.add_argument("--start", action="append", metavar="X,Y,...", help="may be repeated")
    parser.add_argument(
        "--method",
        action="append",
        help=f"{flags.METHOD_HELP}; may be repeated. Without options, several with commas, or all",
    )
    flags.add_page(parser)
    flags.add_pictures(parser)
    flags.add_run(parser)


def run(arguments: Namespace, executor: Executor | None) -> Output:
    function, style = inputs.function(arguments.function), Style.of(arguments)
    out = target(arguments.out, "--out", PAGE_ENDINGS)
    plot = target(arguments.plot, "--plot", PICTURE_ENDINGS)
    starts = [inputs.start(text, function) for text in arguments.start or [None]]
    options = inputs.options(arguments, function)
    if arguments.method:
        options["methods"] = inputs.methods(arguments.method)
    study = lab.compare(function, starts, executor=executor, **options)  # type: ignore[arg-type]
    output = outputs.of_study(study, style)
    if plot:
        output.writers.append(
            lambda: outputs.save_picture(plot, arguments.picture, function, study.runs)
        )
    if out:
        shown = attrs.evolve(study, table=style.rounded(study.table))
        output.writers.append(lambda: out.write_text(lab.comparison_page(shown), encoding="utf-8"))
    return output
