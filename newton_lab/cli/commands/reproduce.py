"""`newton-lab reproduce`."""

from argparse import ArgumentParser, Namespace
from concurrent.futures import Executor

import attrs

from newton_lab import published
from newton_lab.cli import flags
from newton_lab.cli.outputs import Files, Output, Style

SUMMARY = "compute the reports' tables and compare with the print"


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument("prefix", nargs="?", default="", metavar="ID-OR-PREFIX")
    parser.add_argument("--slow", action="store_true", help="add the five long runs")
    flags.add_page(parser)
    flags.add_workers(parser)


def run(arguments: Namespace, executor: Executor | None) -> Output:
    files = Files.of(arguments)
    found = published.reproduce(arguments.prefix, slow=arguments.slow, executor=executor)
    return files.add_to(Output(_text(found, Style.of(arguments)), found.agrees), found.page)


def _text(found: published.Reproduction, style: Style) -> str:
    if style.format == "text":
        return str(found)
    tables = [section.table for section in found.sections]
    if style.format != "json":
        tables[-1] = attrs.evolve(tables[-1], notes=[*tables[-1].notes, found.tally])
    return style.render(tables, tally=found.tally, agrees=found.agrees)
