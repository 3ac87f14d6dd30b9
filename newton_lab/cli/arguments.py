"""The flags of each command."""

import argparse
from collections.abc import Sequence

from newton_lab import __version__
from newton_lab.lab.table import FORMATS

_FUNCTION = "a formula, a built-in problem (which brings its start), or file.py:name"
_METHOD = "a name from `newton-lab list`, or file.py:Class"


def parse(argv: Sequence[str]) -> argparse.Namespace:
    # argparse takes -1.2,1 and -x^2 for flags, unless they hold a space.
    def shielded(word: str) -> str:
        return f" {word}" if word[:1] == "-" and word[:2] != "--" and word != "-h" else word

    return build_parser().parse_args([shielded(word) for word in argv])


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="newton-lab",
        description="Unconstrained minimisation: solve, compare methods, reproduce the reports.",
        epilog="Exit code: 0 on success, 1 when no minimum was found, 2 on bad input.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"newton-lab {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        sub.add_argument("--format", choices=FORMATS, default="text", help="of the output")
        return sub

    minimize = _runs(command("minimize", "find a local minimum"))
    minimize.add_argument("--start", metavar="X,Y,...", help="the starting point")
    minimize.add_argument("--method", help=_METHOD)
    minimize.add_argument("--steps", action="store_true", help="print every step")
    minimize.add_argument("--levels", action="store_true", help="print level lines as text")
    _pictures(minimize)

    compare = _runs(command("compare", "run several methods from several starts"))
    compare.add_argument("--start", action="append", metavar="X,Y,...", help="may be repeated")
    compare.add_argument(
        "--method", action="append", help=f"{_METHOD}; several with commas, or all"
    )
    compare.add_argument("--out", metavar="FILE.html", help="write a page of tables and figures")
    _pictures(compare)

    sweep = _runs(command("sweep", "count iterations for each value of a parameter"))
    sweep.add_argument("--start", metavar="X,Y,...", help="the starting point")
    sweep.add_argument("--method", help=_METHOD)
    sweep.add_argument("--parameter", required=True, help="start, eps, stop or another option")
    sweep.add_argument("--values", required=True, nargs="+", help="parted by spaces")
    _pictures(sweep)

    multistart = _runs(command("multistart", "find the distinct minima from seeded starts"))
    multistart.add_argument(
        "--box",
        required=True,
        action="append",
        metavar="LOW,HIGH",
        help="once, or for each variable",
    )
    multistart.add_argument("--method", help=_METHOD)
    multistart.add_argument("--count", type=int, default=50, help="of starts (50)")
    multistart.add_argument("--seed", type=int, default=0, help="of the starts (0)")
    multistart.add_argument("--plot", metavar="FILE", help="draw which minimum each start reaches")

    reproduce = command("reproduce", "compute the reports' tables and compare with the print")
    reproduce.add_argument("prefix", nargs="?", default="", metavar="ID-OR-PREFIX")
    reproduce.add_argument("--slow", action="store_true", help="add the five long runs")
    reproduce.add_argument("--out", metavar="FILE.html", help="write a page of tables and figures")
    _workers(reproduce)

    command("list", "show the methods, line searches, stop rules, differences and problems")
    return parser


def _runs(parser: argparse.ArgumentParser) -> argparse.ArgumentParser:
    parser.add_argument("function", metavar="FUNCTION", help=_FUNCTION)
    group = parser.add_argument_group("options of the method")
    group.add_argument("--eps", type=float, help="the accuracy wanted in x (1e-6)")
    group.add_argument("--line-search", metavar="NAME[:OPTION=VALUE,...]")
    group.add_argument("--stop", metavar="RULE:TOLERANCE", help="rules combine with & and |")
    group.add_argument("--differences", metavar="NAME[:step=H]")
    group.add_argument("--exact", action="store_true", help="use a built-in problem's derivatives")
    group.add_argument("--max-iterations", type=int, metavar="N")
    group.add_argument("--max-evaluations", type=int, metavar="N")
    group.add_argument("--max-seconds", type=float, metavar="S")
    group.add_argument(
        "--option",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="any other; may be repeated",
    )
    _workers(parser)
    return parser


def _pictures(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--plot", metavar="FILE", help="draw to a .png, .svg or .pdf file")
    parser.add_argument(
        "--picture", choices=("path", "surface", "convergence"), default="path", help="for --plot"
    )


def _workers(parser: argparse.ArgumentParser) -> None:
    group = parser.add_mutually_exclusive_group()
    group.add_argument("--jobs", type=int, metavar="N", help="work in N processes")
    group.add_argument("--scheduler", metavar="ADDRESS", help="work on this Dask cluster")
