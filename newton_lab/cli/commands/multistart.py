"""`newton-lab multistart`."""

import re
from argparse import ArgumentParser, Namespace
from concurrent.futures import Executor

import numpy as np

from newton_lab import lab
from newton_lab.cli import flags, inputs, outputs, values
from newton_lab.cli.outputs import Files, Output, Style
from newton_lab.lab.plots.figures import basins_figure
from newton_lab.lab.plots.page import multistart_page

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
    parser.add_argument(
        "--count", default="50", metavar="N", help="of random starts (50), or a grid such as 40,40"
    )
    parser.add_argument("--seed", type=int, default=0, help="of the starts (0)")
    flags.add_bounds(parser, "; or box, to keep to the --box")
    flags.add_constraints(parser)
    flags.add_files(parser, "which minimum each start reaches")
    flags.add_run(parser)


def run(arguments: Namespace, executor: Executor | None) -> Output:
    function, style = inputs.function_of(arguments), Style.of(arguments)
    files = Files.of(arguments)
    box, size = [values.point(text, "--box") for text in arguments.box], inputs.size_of(function)
    box = box * (size or 1) if len(box) == 1 else box
    if size not in (None, len(box)) or any(side.size != 2 for side in box):
        raise ValueError(
            f"give --box LOW,HIGH once, or once for each variable{inputs.reading(function)}"
        )
    method, options = inputs.method_and_options(arguments, function)
    keeps_to_box = [text.strip().lower() for text in arguments.bounds or ()] == ["box"]
    bounds = np.array(box) if keeps_to_box else inputs.bounds(arguments.bounds, function, len(box))
    options = inputs.with_bounds(options, bounds) | inputs.constraints(
        arguments, function, len(box)
    )
    study = lab.multistart(
        function,
        box,
        count=_count(arguments.count),
        seed=arguments.seed,
        method=method,
        executor=executor,
        **options,  # type: ignore[arg-type]
    )
    return files.add_to(
        outputs.of_study(study, style),
        lambda: multistart_page(style.for_page(study)),
        lambda: basins_figure(study),
    )


def _count(text: str) -> int | list[int]:
    try:
        counts = [int(part) for part in re.split("[,x×х]", text)]
    except ValueError:
        raise ValueError(
            f"--count must be a whole number, or a grid such as 40,40; got {text.strip()!r}"
        ) from None
    return counts if len(counts) > 1 else counts[0]
