"""The commands: each is a call of the Python interface."""

from argparse import Namespace
from collections.abc import Callable
from concurrent.futures import Executor

import attrs

from newton_lab import lab, published
from newton_lab.cli import inputs, listing, outputs, values
from newton_lab.cli.outputs import PAGE_ENDINGS, PICTURE_ENDINGS, Output, target
from newton_lab.core.result import summary
from newton_lab.lab.escaping import printable
from newton_lab.lab.plots.style import offscreen_figure
from newton_lab.lab.studies import describe
from newton_lab.lab.table import variable_names
from newton_lab.solver.minimize import build_method


def _minimize(arguments: Namespace, executor: Executor | None) -> Output:
    function, plot = (
        inputs.function(arguments.function),
        target(arguments.plot, "--plot", PICTURE_ENDINGS),
    )
    start, options = inputs.start(arguments.start, function), inputs.options(arguments, function)
    if arguments.levels and (start.size != 2 or arguments.format != "text"):
        raise ValueError("--levels needs a function of two variables, and the text format")
    method = inputs.method(arguments.method)
    result = build_method(method, function, start, executor=executor, **options).run()
    names, title = variable_names(function, start.size), describe(function, start.size)
    parts = []
    if arguments.format == "json":
        parts.append(outputs.result_json(result, names))
    else:
        if arguments.steps:
            parts.append(lab.steps_table(result.steps, variables=names).render(arguments.format))
        if arguments.levels:
            parts.append(lab.text_level_lines(function, result, columns=65, logarithmic=True))
        if arguments.format == "text":
            parts.append(f"{printable(title)}\n{summary(result, names)}")
        elif not (arguments.steps and arguments.format == "csv"):  # a CSV file holds one table
            parts.append(outputs.result_table(result, names, title).render(arguments.format))
    output = Output("\n\n".join(parts), result.success)
    if plot:
        paths = {getattr(method, "__name__", str(method or "default")): result}
        output.writers.append(
            lambda: outputs.save_picture(plot, arguments.picture, function, paths)
        )
    return output


def _compare(arguments: Namespace, executor: Executor | None) -> Output:
    function, out = (
        inputs.function(arguments.function),
        target(arguments.out, "--out", PAGE_ENDINGS),
    )
    starts = [inputs.start(text, function) for text in arguments.start or [None]]
    options = inputs.options(arguments, function)
    if arguments.method:
        options["methods"] = inputs.methods(arguments.method)
    output, study = _study(
        arguments,
        lambda: lab.compare(function, starts, executor=executor, **options),  # type: ignore[arg-type]
    )
    if out:
        output.writers.append(lambda: out.write_text(lab.comparison_page(study), encoding="utf-8"))
    return output


def _sweep(arguments: Namespace, executor: Executor | None) -> Output:
    function, parameter = inputs.function(arguments.function), arguments.parameter.replace("-", "_")
    if parameter == "start":
        swept: list[object] = [inputs.start(text, function) for text in arguments.values]
    else:
        swept = [values.option(parameter, text) for text in arguments.values]
    has_start = parameter != "start" or arguments.start is not None
    return _study(
        arguments,
        lambda: lab.sweep(
            function,
            inputs.start(arguments.start, function) if has_start else None,
            parameter=parameter,
            values=swept,
            method=inputs.method(arguments.method),
            executor=executor,
            **inputs.options(arguments, function),
        ),
    )[0]


def _study(arguments: Namespace, run: Callable[[], lab.Study]) -> tuple[Output, lab.Study]:
    plot = target(arguments.plot, "--plot", PICTURE_ENDINGS)
    study = run()
    if all(run.error for run in study.runs):
        raise ValueError(f"every run failed; the first with {study.runs[0].error}")
    output = Output(study.table.render(arguments.format), any(run.success for run in study.runs))

    def draw() -> None:
        if isinstance(study, lab.Multistart):
            figure = offscreen_figure()
            lab.plot_basins(study, ax=figure.add_subplot())
            figure.savefig(str(plot), dpi=130)
        elif plot:
            outputs.save_picture(plot, arguments.picture, study.function, study.runs)

    output.writers += [draw] if plot else []
    return output, study


def _multistart(arguments: Namespace, executor: Executor | None) -> Output:
    function = inputs.function(arguments.function)
    box, size = [values.point(text, "--box") for text in arguments.box], inputs.size_of(function)
    box = box * (size or 1) if len(box) == 1 else box
    if size not in (None, len(box)) or any(side.size != 2 for side in box):
        raise ValueError("give --box LOW,HIGH once, or once for each variable")
    return _study(
        arguments,
        lambda: lab.multistart(
            function,
            box,
            count=arguments.count,
            seed=arguments.seed,
            method=inputs.method(arguments.method),
            executor=executor,
            **inputs.options(arguments, function),  # type: ignore[arg-type]
        ),
    )[0]


def _reproduce(arguments: Namespace, executor: Executor | None) -> Output:
    out = target(arguments.out, "--out", PAGE_ENDINGS)
    found = published.reproduce(arguments.prefix, slow=arguments.slow, executor=executor)
    output = Output(_reproduction_text(found, arguments.format), found.agrees)
    if out:
        output.writers.append(lambda: out.write_text(found.page(), encoding="utf-8"))
    return output


def _reproduction_text(found: published.Reproduction, format: str) -> str:
    if format == "text":
        return str(found)
    tables = [section.table for section in found.sections]
    if format != "json":
        tables[-1] = attrs.evolve(tables[-1], notes=[*tables[-1].notes, found.tally])
    return outputs.tables_text(tables, format, tally=found.tally, agrees=found.agrees)


def _list(arguments: Namespace, executor: Executor | None) -> Output:
    return Output(outputs.tables_text(listing.tables(), arguments.format))


COMMANDS: dict[str, Callable[[Namespace, Executor | None], Output]] = {
    "minimize": _minimize,
    "compare": _compare,
    "sweep": _sweep,
    "multistart": _multistart,
    "reproduce": _reproduce,
    "list": _list,
}
