"""`newton-lab check`."""

from argparse import ArgumentParser, Namespace
from concurrent.futures import Executor

from newton_lab.cli import flags, inputs
from newton_lab.cli.outputs import Output, Style
from newton_lab.lab.tables.table import Table, to_json
from newton_lab.lab.text.escaping import printable
from newton_lab.solver.names import method_class
from newton_lab.testing import ContractError, check_method

SUMMARY = "test whether a method of your own keeps the contract of all methods"


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument("method", metavar="METHOD", help=flags.METHOD_HELP)
    flags.add_method_options(parser)


def run(arguments: Namespace, executor: Executor | None) -> Output:
    method, own = inputs.method_with_options(arguments.method)
    cls, style = method_class(method), Style.of(arguments)
    failures: dict[str, str] = {}
    text = verdict = f"{cls.__name__} keeps the contract."
    try:
        check_method(cls, **(inputs.method_options(arguments) | own))  # type: ignore[arg-type]
    except ContractError as error:
        failures, text = error.failures, str(error)
        verdict = f"{cls.__name__} breaks the contract."
    if style.format == "json":
        text = to_json({"method": cls.__name__, "success": not failures, "failures": failures})
    elif style.format == "text":
        text = "\n".join(map(printable, text.split("\n")))
    else:
        text = style.render([Table(["broken clause", "reason"], failures.items(), title=verdict)])
    return Output(text, not failures)
