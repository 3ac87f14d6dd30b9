"""`newton-lab analyze`."""

from argparse import ArgumentParser, Namespace
from concurrent.futures import Executor

from newton_lab.check.analysis import analyze
from newton_lab.cli import flags, inputs
from newton_lab.cli.outputs import Output, Style
from newton_lab.lab.result_tables import analysis_data, analysis_tables
from newton_lab.lab.studies import describe
from newton_lab.lab.table import Table, to_json, variable_names

SUMMARY = "show the gradient and the Hessian at a point, and what kind of point it is"


def add_flags(parser: ArgumentParser) -> None:
    flags.add_function(parser)
    parser.add_argument("--at", metavar="X,Y,...", help="the point")
    flags.add_digits(parser)
    flags.add_exact(parser)


def run(arguments: Namespace, executor: Executor | None) -> Output:
    function, style = inputs.function(arguments.function), Style.of(arguments)
    x = inputs.start(arguments.at, function, "--at")
    analysis = analyze(function, x, **inputs.derivatives(arguments, function))  # type: ignore[arg-type]
    names = variable_names(function, x.size)
    if style.format == "json":
        return Output(to_json(analysis_data(analysis, names)))
    derivatives, findings = analysis_tables(analysis, names, describe(function, x.size))
    if style.format == "csv":  # it holds one table, so each row repeats the findings
        rows = [row + findings.rows[0] for row in derivatives.rows]
        return Output(style.render([Table(derivatives.columns + findings.columns, rows)]))
    return Output(style.render([derivatives, findings]))
