"""`newton-lab multistart`."""

from argparse import ArgumentParser, Namespace
from concurrent.futures import Executor
from pathlib import Path

from newton_lab import lab
from newton_lab.cli import flags, inputs, outputs, values
from newton_lab.cli.outputs import PICTURE_ENDINGS, Output, Style, target
from newton_lab.lab.plots.style import offscreen_figure

SUMMARY = "find the distinct minima from seeded starts"


def add_flags(parser: ArgumentParser) -> None:
    flags.add_function(parser)
    parser.add_argument(
        "--box",
        required=True,
        action="append",
        metavar="LOW,HIGH",
        help="once, or for each variable",
    )
    parser.add_argument("--method", help=flags.METHOD_HELP)
    parser.add_argument("--count", type=int, default=50, help="of starts (50)")
    parser.add_argument("--seed", type=int, default=0, help="of the starts (0)")
    parser.add_argument("--plot", metavar="FILE", help="draw which minimum each start reaches")
    flags.add_run(parser)


def run(arguments: Namespace, executor: Executor | None) -> Output:
    function, style = inputs.function(arguments.function), Style.of(arguments)
    plot = target(arguments.plot, "--plot", PICTURE_ENDINGS)
    box, size = [values.point(text, "--box") for text in arguments.box], inputs.size_of(function)
    box = box * (size or 1) if len(box) == 1 else box
    if size not in (None, len(box)) or any(side.size != 2 for side in box):
        raise ValueError("give --box LOW,HIGH once, or once for each variable")
    method, options = inputs.method_and_options(arguments, function)
    study = lab.multistart(
        function,
        box,
        count=arguments.count,
        seed=arguments.seed,
        method=method,
        executor=executor,
        **options,  # type: ignore[arg-type]
    )
    output = outputs.of_study(study, style)
    if plot:
        output.writers.append(lambda: _save_basins(plot, study))
    return output


def _save_basins(path: Path, study: lab.Multistart) -> None:
    figure = offscreen_figure()
    lab.plot_basins(study, ax=figure.add_subplot())
    figure.savefig(path, dpi=130)
