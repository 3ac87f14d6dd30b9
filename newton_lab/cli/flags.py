"""The flags that several commands share."""

from argparse import ArgumentParser

METHOD_HELP = "a name from `newton-lab list`, or file.py:Class; then perhaps :OPTION=VALUE,..."


def add_function(parser: ArgumentParser) -> None:
    parser.add_argument(
        "function",
        metavar="FUNCTION",
        help="a formula, a built-in problem (which brings its start), or file.py:name",
    )


def add_digits(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--digits", metavar="N", help="significant digits in tables, or a format: .7f, .3e"
    )


def add_exact(parser: ArgumentParser) -> None:
    parser.add_argument("--exact", action="store_true", help="use a built-in problem's derivatives")


def add_run(parser: ArgumentParser) -> None:
    """All that a command needs to run methods, besides the methods and the starts."""
    add_digits(parser)
    add_exact(parser)
    group = parser.add_argument_group("options of the method")
    group.add_argument("--eps", type=float, help="the accuracy wanted in x (1e-6)")
    group.add_argument("--line-search", metavar="NAME[:OPTION=VALUE,...]")
    group.add_argument("--stop", metavar="RULE:TOLERANCE", help="rules combine with & and |")
    group.add_argument("--differences", metavar="NAME[:step=H]")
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
    add_workers(parser)


def add_pictures(parser: ArgumentParser) -> None:
    parser.add_argument("--plot", metavar="FILE", help="draw to a .png, .svg or .pdf file")
    parser.add_argument(
        "--picture", choices=("path", "surface", "convergence"), default="path", help="for --plot"
    )


def add_page(parser: ArgumentParser) -> None:
    parser.add_argument("--out", metavar="FILE.html", help="write a page of tables and figures")


def add_workers(parser: ArgumentParser) -> None:
    group = parser.add_mutually_exclusive_group()
    group.add_argument("--jobs", type=int, metavar="N", help="work in N processes")
    group.add_argument("--scheduler", metavar="ADDRESS", help="work on this Dask cluster")
