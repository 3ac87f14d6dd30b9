"""`newton-lab minimize`."""

from argparse import ArgumentParser, Namespace
from concurrent.futures import Executor

import attrs

from newton_lab import lab
from newton_lab.cli import flags, inputs, messages
from newton_lab.cli.outputs import Files, Output, Style
from newton_lab.core.arrays import Function
from newton_lab.core.result import Result, summary
from newton_lab.lab.formula.titles import describe, variable_names, with_names
from newton_lab.lab.plots.figures import picture
from newton_lab.lab.plots.page import run_page
from newton_lab.lab.studies.limits import library_bounds, library_constraints
from newton_lab.lab.tables.results import result_data, result_notes, result_table, upright
from newton_lab.lab.tables.steps import COLUMNS, gradient_of
from newton_lab.lab.tables.table import table_data, to_json
from newton_lab.lab.text.escaping import printable
from newton_lab.solver.minimize import build_method

SUMMARY = "find a local minimum"
_OF_THE_GRADIENT = ("gradient", "differences", "vectorized", "bounds")


def add_flags(parser: ArgumentParser) -> None:
    flags.add_function(parser)
    parser.add_argument("--start", metavar="X,Y,...", help="the starting point")
    parser.add_argument("--method", help=flags.METHOD_HELP)
    parser.add_argument("--steps", action="store_true", help="print every step")
    parser.add_argument(
        "--columns",
        metavar="NAME,...",
        help=f"print every step in these columns: {', '.join(COLUMNS)}, beta, G, vertices, "
        "weight, violation",
    )
    parser.add_argument("--start-row", action="store_true", help="print the start, and every step")
    parser.add_argument(
        "--levels", action="store_true", help="print contours (level lines) as text"
    )
    flags.add_bounds(parser)
    flags.add_constraints(parser)
    flags.add_pictures(parser)
    flags.add_run(parser)


def run(arguments: Namespace, executor: Executor | None) -> Output:
    function, style = inputs.function_of(arguments), Style.of(arguments)
    files = Files.of(arguments)
    start = inputs.start(arguments.start, function)
    if arguments.levels and (start.size != 2 or style.format != "text"):
        raise ValueError("--levels needs a function of two variables, and the text format")
    method, options = inputs.method_and_options(arguments, function)
    options = inputs.with_bounds(options, inputs.bounds(arguments.bounds, function, start.size))
    options |= inputs.constraints(arguments, function, start.size)
    bounds, constraints = library_bounds(method, options), library_constraints(method, options)
    scene = inputs.scene(arguments, function, start.size)._replace(
        bounds=bounds, constraints=constraints
    )
    names = variable_names(function, start.size)
    with messages.plain_warnings(names):
        result = build_method(method, function, start, executor=executor, **options).run()
    result = attrs.evolve(result, message=with_names(result.message, names))
    failure = None
    try:
        steps = _steps(arguments, function, result, options | {"bounds": bounds})
    except Exception as error:  # which columns there are is known only now; keep the result
        steps, failure = None, error
    levels = ""
    if arguments.levels:
        levels = lab.text_level_lines(
            function,
            result,
            box=scene.box,
            bounds=bounds,
            constraints=constraints,
            columns=65,
            logarithmic=True,
        )
    text = _text(function, result, steps, style, levels)
    done = lab.Run(getattr(method, "__name__", str(method or "default")), start, result)

    def page() -> str:
        outcome = upright(result_table(result, names, describe(function, start.size)))
        shown = steps or lab.steps_table(
            result.steps, variables=names, columns=_usual_columns(result)
        )
        return run_page(function, done, style.rounded(outcome), style.rounded(shown), scene)

    output = Output(text, result.success, failure=failure)
    return files.add_to(output, page, lambda: picture(arguments.picture, function, [done], scene))


def _steps(
    arguments: Namespace, function: Function, result: Result, options: dict[str, object]
) -> lab.Table | None:
    chosen, start = arguments.columns, result.steps.start
    is_plain = arguments.steps and arguments.format != "json"  # JSON has the steps anyway
    if chosen is None and not (arguments.start_row or is_plain):
        return None
    how = {name: options[name] for name in _OF_THE_GRADIENT if name in options}
    return lab.steps_table(
        result.steps,
        variables=variable_names(function, start.size),
        columns=_usual_columns(result) if chosen is None else chosen.replace(",", " ").split(),
        start_row=arguments.start_row,
        gradient=gradient_of(function, start, **how),
    )


def _usual_columns(result: Result) -> list[str] | None:
    """Return the columns for a run under constraints, or None for those of the report."""
    details = result.steps[0].details if result.constraints and result.steps else {}
    if "weight" in details:
        return ["k", "weight", "x", "f", "violation"]
    return ["k", "alpha", "x", "p", "f", "violation", "method"] if "violation" in details else None


def _text(
    function: Function, result: Result, steps: lab.Table | None, style: Style, levels: str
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
    outcome_lines = [
        printable(title),
        summary(result, names),
        *map(printable, result_notes(result, names)),
    ]
    return "\n\n".join(filter(None, [*parts, levels, "\n".join(outcome_lines)]))
