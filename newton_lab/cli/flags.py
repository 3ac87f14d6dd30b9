"""The flags that several commands share."""

from argparse import ArgumentParser

from newton_lab.lab.plots.figures import PICTURES

METHOD_HELP = "a name from `newton-lab list`, or file.py:Class; then perhaps :OPTION=VALUE,..."


def add_function(parser: ArgumentParser) -> None:
    parser.add_argument(
        "function",
        metavar="FUNCTION",
        help="a formula, a built-in problem (which brings its start), or file.py:name",
    )
    parser.add_argument(
        "--constant",
        action="append",
        metavar="NAME=VALUE,...",
        help="give a letter of the formula a value; may be repeated",
    )


def add_methods(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--method",
        action="append",
        help=f"{METHOD_HELP}; may be repeated. Without options, several with commas, or all",
    )


def add_digits(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--digits", metavar="N", help="significant digits in tables, or a format: .7f, .3e"
    )


def add_exact(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--exact", action="store_true", help="use exact derivatives, not differences"
    )


def add_bounds(parser: ArgumentParser, more: str = "") -> None:
    parser.add_argument(
        "--bounds",
        action="append",
        metavar="LOW,HIGH",
        help=f"once, or for each variable; none or inf for no limit{more}",
    )


def add_constraints(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--subject-to",
        action="append",
        metavar="CONSTRAINT",
        help='such as "x^2 + y^2 <= 1", "x = 2y" or "0 <= x + y <= 2"; may be repeated',
    )


def add_run(parser: ArgumentParser) -> None:
    """All that a command needs to run methods, besides the methods and the starts."""
    add_digits(parser)
    add_exact(parser)
    add_method_options(parser)
    add_workers(parser)


def add_method_options(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("options of the method")
    group.add_argument("--eps", help="the accuracy wanted in x (1e-6)")
    group.add_argument(
        "--line-search", metavar="NAME[:OPTION=VALUE,...]", help="a name, or file.py:Class"
    )
    group.add_argument(
        "--stop", metavar="RULE:TOLERANCE", help="rules combine with &, | and brackets"
    )
    group.add_argument("--differences", metavar="NAME[:step=H]")
    group.add_argument("--max-iterations", type=int, metavar="N")
    group.add_argument("--max-evaluations", type=int, metavar="N")
    group.add_argument("--max-seconds", metavar="S")
    group.add_argument(
        "--option",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="any other; may be repeated",
    )


def add_files(parser: ArgumentParser, subject: str) -> None:
    parser.add_argument(
        "--plot", metavar="FILE", help=f"draw {subject} to a .png, .svg or .pdf file"
    )
    add_page(parser)


def add_pictures(parser: ArgumentParser, *others: str) -> None:
    add_files(parser, "the --picture")
    parser.add_argument(
        "--picture", choices=(*PICTURES, *others), default="path", help="for --plot (path)"
    )
    group = parser.add_argument_group("options of the picture")
    group.add_argument(
        "--frame",
        action="append",
        metavar="LOW,HIGH",
        help="the limits of the horizontal axis; give it again for the vertical one",
    )
    group.add_argument("--minimum", metavar="X,Y,...", help="the known x*, to measure errors from")
    group.add_argument("--least", metavar="F", help="the known f*, to measure errors from")
    group.add_argument(
        "--log-x", action="store_true", help="draw convergence over a logarithmic horizontal axis"
    )


def add_page(parser: ArgumentParser) -> None:
    parser.add_argument("--out", metavar="FILE.html", help="write a page of tables and figures")


def add_workers(parser: ArgumentParser) -> None:
    group = parser.add_mutually_exclusive_group()
    group.add_argument("--jobs", type=int, metavar="N", help="work in N processes")
    group.add_argument("--scheduler", metavar="ADDRESS", help="work on this Dask cluster")
