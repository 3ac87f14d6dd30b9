"""`newton-lab fit`."""

from __future__ import annotations

import re
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from pathlib import Path
from typing import TYPE_CHECKING

from newton_lab.cli import flags, messages, values
from newton_lab.cli.outputs import Files, Output, Style
from newton_lab.lab.data.decoding import Text, read_text
from newton_lab.lab.data.fitting import Request, TableFit, fit_text
from newton_lab.lab.data.numbers import DECIMAL_MARKS
from newton_lab.lab.formula.equation import Equation, plain_spelling
from newton_lab.lab.plots.fit import plot_fit
from newton_lab.lab.plots.page import figure_html, page, table_html
from newton_lab.lab.plots.style import offscreen_figure
from newton_lab.lab.tables.fits import Intervals, fit_data, fit_table
from newton_lab.lab.tables.table import Table, to_json
from newton_lab.lab.text.escaping import printable
from newton_lab.solver.fitting.quantiles import ONE_SIGMA, as_level
from newton_lab.solver.fitting.summary import rounded_interval
from newton_lab.solver.robust.losses import as_loss

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SUMMARY = "fit a formula to the columns of a text table"

_BEFORE_A_NAME = re.compile(r"[,;\s]+(?=[^\W\d]\w*\s*=)")
_BEFORE_A_WORD = re.compile(r"\s*[,;]\s*(?=[^\W\d])")


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a CSV or other text table; - for the input")
    parser.add_argument(
        "formula",
        metavar="FORMULA",
        help='such as "v = vmax*s/(km + s)"; a name is a column of the file, or else a parameter',
    )
    for flag, metavar, words in (
        ("--start", "NAME=VALUE,...", "where the parameters start (1)"),
        ("--bounds", "NAME=LOW,HIGH", "none or inf for no limit; may be repeated"),
        ("--fixed", "NAME[=VALUE],...", "parameters that keep their value"),
    ):
        parser.add_argument(flag, action="append", default=[], metavar=metavar, help=words)
    for flag, axis in (("--sigma", "y"), ("--x-sigma", "x")):
        words = f"the standard deviations of {axis}: a column, or one number"
        parser.add_argument(flag, metavar="COLUMN", help=words)
    parser.add_argument("--loss", metavar="NAME", help="huber, soft-l1 or cauchy, for outliers")
    parser.add_argument("--loss-scale", metavar="C", help="the residual where outliers begin (1)")
    parser.add_argument(
        "--level", metavar="P", help="print confidence intervals, and draw the band, at 0.95 or so"
    )
    parser.add_argument("--decimal", choices=DECIMAL_MARKS, help="the mark in a cell such as 1,234")
    flags.add_digits(parser)
    flags.add_files(parser, "the fit")


def run(arguments: Namespace, executor: Executor | None) -> Output:
    if arguments.x_sigma is not None and arguments.sigma is None:
        raise ValueError("--x-sigma needs --sigma: the errors in x are weighed against those in y")
    request, style, files = _request(arguments), Style.of(arguments), Files.of(arguments)
    level = None if arguments.level is None else _level(arguments.level)
    done = fit_text(_text_of(arguments.file.strip()), request)
    fit, notes = done.fit, done.notes
    title = (
        f"{arguments.formula.strip()}, fitted to the columns {', '.join(map(repr, done.headings))}"
    )
    intervals = {name: fit.interval(name, level) for name in fit.values} if level else {}
    if level:
        notes = [*notes, f"The confidence intervals have the level {100 * level:g}%."]
    table = fit_table(fit, intervals, title, notes)

    if style.format == "json":
        more = {"level": level} if level else {}
        text = to_json(
            fit_data(fit, intervals) | more | {"left_out": done.left_out, "notes": notes}
        )
    elif style.format == "text" and style.digits is None:
        text = _report(done, title, intervals, level or ONE_SIGMA)
    else:
        text = style.render([table])
    if style.format == "csv":  # it has no place for notes, and these must not be lost
        for note in done.notes + [f"{fit.status}: {fit.message}"] * (not fit.success):
            messages.warn(note)

    def figure() -> Figure:
        return plot_fit(fit, level=level or ONE_SIGMA, figure=offscreen_figure())

    output = Output(text, fit.success)
    return files.add_to(output, lambda: _page(style.rounded(table), figure()), figure)


def _request(arguments: Namespace) -> Request:
    equation = Equation(arguments.formula.strip())
    fixed = [part for text in arguments.fixed for part in _BEFORE_A_WORD.split(text.strip())]
    starts = [*arguments.start, *(part for part in fixed if "=" in part)]
    start = {
        name: values.number(text, f"the value of {name}")
        for name, text in _assignments(starts, "--start", "a=1,b=2")
    }
    bounds = _assignments(arguments.bounds, "--bounds", "a=0,none")
    if arguments.loss_scale is not None and arguments.loss is None:
        raise ValueError("--loss-scale needs --loss")
    return Request(
        equation=equation,
        start=start,
        bounds={name: values.limits(text) for name, text in bounds},
        fixed=[plain_spelling(part.partition("=")[0]) for part in fixed],
        sigma=_deviation(arguments.sigma, "--sigma"),
        x_sigma=_deviation(arguments.x_sigma, "--x-sigma"),
        loss=as_loss(arguments.loss, values.number(arguments.loss_scale or "1", "--loss-scale")),
        decimal=DECIMAL_MARKS.get(arguments.decimal),
    )


def _assignments(texts: Iterable[str], flag: str, example: str) -> Iterator[tuple[str, str]]:
    """Yield the name and the text of the value for each NAME=VALUE of a flag."""
    seen: dict[str, str] = {}
    for part in (part for text in texts for part in _BEFORE_A_NAME.split(text.strip())):
        typed, equals, value = part.partition("=")
        if not equals:
            raise ValueError(f"{flag} gives values by name, as in {example}; got {part!r}")
        name = plain_spelling(typed)
        if seen.get(name, value) != value:
            messages.warn_of_repeat(f"{name} in {flag}", seen[name], value)
        seen[name] = value
        yield name, value


def _deviation(text: str | None, flag: str) -> float | str | None:
    """Return the number that a flag gives, or else the name of the column."""
    if text is None:
        return None
    if re.fullmatch(r"[-+]?[0-9.,]+(?:[eE][-+]?[0-9]+)?", text.strip()):
        if (number := values.number(text, flag)) <= 0:
            raise ValueError(f"{flag} is a standard deviation and must be positive, got {text}")
        return number
    return text.strip()


def _level(text: str) -> float:
    digits, is_percentage = text.strip().removesuffix("%"), text.strip().endswith("%")
    return as_level(values.number(digits, "--level") / (100 if is_percentage else 1))


def _text_of(name: str) -> Text:
    if name == "-":
        return read_text(sys.stdin.buffer)
    try:
        with Path(name).expanduser().open("rb") as stream:
            return read_text(stream)
    except OSError as error:
        advice = ". The file comes first, and then the formula" if "=" in name else ""
        raise OSError(f"cannot read {name!r}: {error.strerror}{advice}") from None


def _report(done: TableFit, title: str, intervals: Intervals, level: float) -> str:
    lines = [printable(title), str(done.fit), *map(printable, done.notes)]
    if intervals := {name: ends for name, ends in intervals.items() if ends[0] != ends[1]}:
        width = max(map(len, intervals))
        lines.append(f"{100 * level:g}% confidence intervals:")
        for name, ends in intervals.items():
            lines.append(f"{name:>{width}}: {rounded_interval(done.fit.values[name], *ends)}")
    return "\n".join(lines)


def _page(table: Table, figure: Figure) -> str:
    caption = "The data with the fitted curve, and the residuals."
    return page("Fit", [table_html(table), figure_html(figure, caption)])
