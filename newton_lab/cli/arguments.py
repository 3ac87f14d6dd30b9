"""Reading the command line."""

import argparse
from collections.abc import Sequence

from newton_lab import __version__
from newton_lab.cli import messages
from newton_lab.cli.commands import COMMANDS
from newton_lab.lab.tables.table import FORMATS


class _StoreLast(argparse.Action):
    """The action of a flag that takes one value. If it is repeated, a warning names both."""

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: object,
        option_string: str | None = None,
    ) -> None:
        given = vars(namespace).setdefault("given_values", {})
        words = values if isinstance(values, list) else [values]
        typed = repr(" ".join(str(word).strip() for word in words))
        if given.get(self.dest, typed) != typed:
            is_compared = self.dest in ("start", "method")
            advice = " `newton-lab compare` takes several." if is_compared else ""
            messages.warn_of_repeat(str(option_string), given[self.dest], typed, advice)
        given[self.dest] = typed
        setattr(namespace, self.dest, values)


def parse(argv: Sequence[str]) -> argparse.Namespace:
    # argparse takes -1.2,1 and -x^2 for flags, unless they hold a space.
    def shielded(word: str) -> str:
        return f" {word}" if word[:1] == "-" and word[:2] != "--" and word != "-h" else word

    return build_parser().parse_args([shielded(word) for word in argv])


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="newton-lab",
        description="Local minimisation: solve, compare methods, reproduce the reports.",
        epilog="Exit code: 0 on success, 1 for no minimum or a failed check, 2 on bad input.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"newton-lab {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, command in COMMANDS.items():
        summary = command.SUMMARY
        sub = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        sub.register("action", None, _StoreLast)
        sub.add_argument("--format", choices=FORMATS, default="text", help="of the output")
        command.add_flags(sub)
    return parser
