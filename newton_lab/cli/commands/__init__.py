"""The commands. A new one is a module with the three names of `Command`, and a line here."""

from argparse import ArgumentParser, Namespace
from concurrent.futures import Executor
from typing import Protocol

from newton_lab.cli.commands import (
    analyze,
    benchmark,
    check,
    compare,
    fit,
    listing,
    minimize,
    multistart,
    reproduce,
    search,
    sweep,
)
from newton_lab.cli.outputs import Output


class Command(Protocol):
    SUMMARY: str

    def add_flags(self, parser: ArgumentParser) -> None: ...
    def run(self, arguments: Namespace, executor: Executor | None) -> Output: ...


COMMANDS: dict[str, Command] = {
    "minimize": minimize,
    "fit": fit,
    "compare": compare,
    "sweep": sweep,
    "multistart": multistart,
    "benchmark": benchmark,
    "check": check,
    "search": search,
    "analyze": analyze,
    "reproduce": reproduce,
    "list": listing,
}
