"""`newton-lab analyze`."""

from argparse import ArgumentParser, Namespace
from concurrent.futures import Executor

from newton_lab.check.analysis import analyze
from newton_lab.cli import flags, inputs
from newton_lab.cli.outputs import Output, Style
from newton_lab.lab.formula.display import partial_derivatives
from newton_lab.lab.formula.titles import describe, formula_of, variable_names
from newton_lab.lab.tables.results import (
    analysis_data,
    analysis_tables,
    formula_columns,
    formulas_data,
    formulas_table,
)
from newton_lab.lab.tables.table import Table, to_json

SUMMARY = "show the gradient and the Hessian at a point, and what kind of point it is"


def add_flags(parser: ArgumentParser) -> None:
    flags.add_function(parser)
    parser.add_argument("--at", metavar="X,Y,...", help="the point")
    flags.add_bounds(parser)
    flags.add_digits(parser)
    flags.add_exact(parser)


def run(arguments: Namespace, executor: Executor | None) -> Output:
    function, style = inputs.function_of(arguments), Style.of(arguments)
    x = inputs.start(arguments.at, function, "--at")
    bounds = inputs.bounds(arguments.bounds, function, x.size)
    analysis = analyze(function, x, bounds=bounds, **inputs.derivatives(arguments, function))  # type: ignore[arg-type]
    names, formula = variable_names(function, x.size), formula_of(function)
    partials = partial_derivatives(formula) if formula else None
    if style.format == "json":
        return Output(to_json(analysis_data(analysis, names) | formulas_data(partials)))
    numbers, findings = analysis_tables(analysis, names, describe(function, x.size))
    if style.format != "csv":
        formulas = [formulas_table(partials)] if partials else []
        return Output(style.render([numbers, findings, *formulas]))
    # CSV holds one table, so each row repeats the findings.
    beside = [numbers, Table(findings.columns, findings.rows * x.size)]
    if partials and partials.first:
        beside.append(formula_columns(partials))
    rows = [sum(parts, ()) for parts in zip(*(table.rows for table in beside), strict=True)]
    return Output(style.render([Table(sum((table.columns for table in beside), ()), rows)]))
