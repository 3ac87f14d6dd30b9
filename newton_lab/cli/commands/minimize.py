"""`newton-lab minimize`."""

from argparse import ArgumentParser, Namespace
from concurrent.futures import Executor

from newton_lab import lab
from newton_lab.cli import flags, inputs
from newton_lab.cli.outputs import Files, Output, Style
from newton_lab.core.arrays import Function
from newton_lab.core.result import Result, summary
from newton_lab.lab.escaping import printable
from newton_lab.lab.page import run_page
from newton_lab.lab.plots.figures import picture
from newton_lab.lab.result_tables import result_data, result_table, upright
from newton_lab.lab.step_columns import COLUMNS, gradient_of
from newton_lab.lab.table import table_data, to_json, variable_names
from newton_lab.lab.titles import describe
from newton_lab.solver.minimize import build_method

SUMMARY = "find a local minimum"


def add_flags(parser: ArgumentParser) -> None:
    flags.add_function(parser)
    parser.add_argument("--start", metavar="X,Y,...", help="the starting point")
    parser.add_argument("--method", help=flags.METHOD_HELP)
    parser.add_argument("--steps", action="store_true", help="print every step")
    parser.add_argument(
        "--columns",
        metavar="NAME,...",
        help=f"print every step in these columns: {', '.join(COLUMNS)}, G, vertices",
    )
    parser.add_argument("--start-row", action="store_true", help="print the start, and every step")
    parser.add_argument("--levels", action="store_true", help="print level lines as text")
    flags.add_pictures(parser)
    flags.add_run(parser)


def run(arguments: Namespace, executor: Executor | None) -> Output:
    function, style = inputs.function(arguments.function), Style.of(arguments)
    files = Files.of(arguments)
    start = inputs.start(arguments.start, function)
    if arguments.levels and (start.size != 2 or style.format != "text"):
        raise ValueError("--levels needs a function of two variables, and the text format")
    method, options = inputs.method_and_options(arguments, function)
    result = build_method(method, function, start, executor=executor, **options).run()
    failure = None
    try:
        steps = _steps(arguments, function, result, options)
    except Exception as error:  # which columns there are is known only now; keep the result
        steps, failure = None, error
    text = _text(function, result, steps, style, arguments.levels)
    done = lab.Run(getattr(method, "__name__", str(method or "default")), start, result)

    def page() -> str:
        names, title = variable_names(function, start.size), describe(function, start.size)
        outcome = upright(result_table(result, names, title))
        shown = steps or lab.steps_table(result.steps, variables=names)
        return run_page(function, done, style.rounded(outcome), style.rounded(shown))

    output = Output(text, result.success, failure=failure)
    return files.add_to(output, page, lambda: picture(arguments.picture, function, [done]))


def _steps(
    arguments: Namespace, function: Function, result: Result, options: dict[str, object]
) -> lab.Table | None:
    chosen, start = arguments.columns, result.steps.start
    is_plain = arguments.steps and arguments.format != "json"  # JSON has the steps anyway
    if chosen is None and not (arguments.start_row or is_plain):
        return None
    how = {
        name: options[name] for name in ("gradient", "differences", "vectorized") if name in options
    }
    return lab.steps_table(
        result.steps,
        variables=variable_names(function, start.size),
        columns=None if chosen is None else chosen.replace(",", " ").split(),
        start_row=arguments.start_row,
        gradient=gradient_of(function, start, **how),
    )


def _text(
    function: Function, result: Result, steps: lab.Table | None, style: Style, has_levels: bool
) -> str:
    names, title = variable_names(function, result.x.size), describe(function, result.x.size)
    if style.format == "json":
        return to_json(result_data(result, names) | ({"table": table_data(steps)} if steps else {}))
    tables = [steps] if steps else []
    if style.format != "text":
        outcome = result_table(result, names, title)
        tables.append(upright(outcome) if style.format == "latex-document" else outcome)
        return style.render(tables[:1] if style.format == "csv" else tables)  # CSV holds one table
    parts = [style.render(tables)] if tables else []
    if has_levels:
        parts.append(lab.text_level_lines(function, result, columns=65, logarithmic=True))
    return "\n\n".join([*parts, f"{printable(title)}\n{summary(result, names)}"])
