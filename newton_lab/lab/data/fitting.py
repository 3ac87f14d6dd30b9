"""Fitting an equation to a text table: which names are columns, and which are parameters."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from newton_lab.core.arrays import Vector
from newton_lab.lab.data.columns import Columns, read_columns
from newton_lab.lab.data.decoding import Text
from newton_lab.lab.data.header import MOST_HEADER_LINES, Header, Origin, find_header
from newton_lab.lab.formula.column_formula import ColumnFormula
from newton_lab.lab.formula.equation import Equation
from newton_lab.solver.fitting.data import as_data, first_rows
from newton_lab.solver.fitting.fit import solve
from newton_lab.solver.fitting.parameters import Signature, as_parameters
from newton_lab.solver.fitting.problem import Model, Problem, StoredModel
from newton_lab.solver.fitting.result import CurveFitResult
from newton_lab.solver.fitting.summary import has_pattern
from newton_lab.solver.robust.losses import Loss

# A parameter starts at this value unless it is given another.
DEFAULT_PARAMETER_START = 1.0


@attrs.frozen(kw_only=True)
class Request:
    """What to fit. A standard deviation is one number, or the name of a column."""

    equation: Equation
    start: Mapping[str, float]
    bounds: Mapping[str, tuple[float | None, float | None]]
    fixed: Sequence[str]
    sigma: float | str | None
    x_sigma: float | str | None
    loss: Loss | None
    decimal: str | None


class TableFit(NamedTuple):
    """A fit to a table, with the lines that were left out and the notes that say so."""

    fit: CurveFitResult
    headings: list[str]
    """The headings of the columns that the equation names."""
    left_out: list[int]
    notes: list[str]


def fit_text(text: Text, request: Request) -> TableFit:
    """Return the fit of an equation to the columns that it names."""
    equation = request.equation
    deviations = [name for name in (request.sigma, request.x_sigma) if isinstance(name, str)]
    first_lines = list(itertools.islice(text.lines(), MOST_HEADER_LINES))
    header = find_header(
        first_lines, equation.response, [*equation.names, *deviations], request.decimal
    )
    places = {name: _required(header, name) for name in (equation.response, *deviations)}
    predictors = _predictors(header, request, places)
    formula = _formula(header, request, predictors)
    names = list(formula.parameters.values())
    start = {
        name: float(np.clip(DEFAULT_PARAMETER_START, *_limits(request, name))) for name in names
    }
    parameters = as_parameters(
        Signature("x", names, names, takes_any_name=False),
        start | dict(request.start),
        request.bounds,
        request.fixed,
    )

    used = list(dict.fromkeys([*places.values(), *predictors.values()]))
    columns = read_columns(text, header, used, request.decimal)
    x = {_label(header, place): columns.numbers[place] for place in predictors.values()}
    sigma = _deviations(columns, request.sigma, places, may_be_zero=False)
    x_sigma = _deviations(columns, request.x_sigma, places, may_be_zero=True)
    if x_sigma is not None and len(x) != 1:
        raise ValueError(f"--x-sigma needs a formula of one column, but this one has {len(x)}")
    x = x or {"line": np.array(columns.lines, dtype=float)}  # the formula is a constant
    response = places[equation.response]
    y, x_sigmas = columns.numbers[response], None if x_sigma is None else dict.fromkeys(x, x_sigma)
    data = attrs.evolve(as_data(x, y, sigma, x_sigmas, "x"), y_name=_label(header, response))

    model = StoredModel(Model(formula, formula.derivatives))
    problem = Problem(model, data, parameters, request.loss)
    fit = solve(problem)
    notes = [f"{header.described()}."] * (header.origin is not Origin.ROW) + columns.notes
    unset = [name for name in names if name not in request.start]
    if unset and (not fit.success or fit.undetermined or has_pattern(fit, problem)):
        notes.append(
            f"No start was given for {', '.join(unset)}. A start near the answer may help."
        )
    headings = [_label(header, place) for place in (response, *predictors.values())]
    return TableFit(fit, headings, columns.left_out, notes)


def _label(header: Header, place: int) -> str:
    """Return a column's heading, or its number if the heading is empty or is not unique."""
    heading = header.headings[place]
    return heading if heading and header.headings.count(heading) == 1 else f"column{place + 1}"


def _limits(request: Request, name: str) -> tuple[float, float]:
    low, high = request.bounds.get(name, (None, None))
    return -math.inf if low is None else low, math.inf if high is None else high


def _column(header: Header, name: str, *, is_exact: bool) -> int | None:
    """Return the position of the column with this name, or None if there is none."""
    places = header.find(name, is_exact=is_exact)
    if len(places) > 1:
        raise ValueError(
            f"{name!r} is ambiguous, because {first_rows([p + 1 for p in places], 'column')} have "
            f"that name. {_advice(header)}"
        )
    return places[0] if places else header.numbered(name)


def _required(header: Header, name: str) -> int:
    for is_exact in (True, False):
        if (place := _column(header, name, is_exact=is_exact)) is not None:
            return place
    may_lack_header = name == "y" and header.origin is Origin.ROW
    title = ". If that line is a title above columns x and y, start it with #" * may_lack_header
    raise ValueError(f"there is no column {name!r}. {_advice(header)}{title}")


def _advice(header: Header) -> str:
    """Return the sentences that list the columns, and say how a formula can name them."""
    if header.origin is Origin.IMPLIED:
        return header.described()
    return (
        f"{header.described()}. Write _ for a space in a name, or call a column by its number, as "
        "column2"
    )


def _predictors(header: Header, request: Request, required: Mapping[str, int]) -> dict[str, int]:
    """Return the column of each name on the right side that is data.

    A column goes by one spelling only, and an exact one comes first. So in v = V*s/(K + s) the
    name V is a parameter, whatever the letter case of the header.
    """
    places, equation = dict(required), request.equation
    if equation.response in equation.names:
        raise ValueError(f"{equation.response} is on both sides of the formula: solve for it first")
    for is_exact in (True, False):
        for name in equation.names:
            # Only its exact name makes a column of Euler's number, or of a name with a start.
            if name in places or not (is_exact or name not in (*request.start, "e")):
                continue
            place = _column(header, name, is_exact=is_exact)
            if place is not None and place not in places.values():
                places[name] = place
    predictors = {name: places[name] for name in equation.names if name in places}
    if clash := [name for name in predictors if name in request.start]:
        raise ValueError(
            f"{clash[0]} is a column of the file, so it cannot have a start. If it is meant as a "
            "parameter, give it another name in the formula"
        )
    return predictors


def _formula(header: Header, request: Request, predictors: Mapping[str, int]) -> ColumnFormula:
    tree, variables = request.equation.parsed({*predictors, *request.start})
    columns = {variables[name]: _label(header, place) for name, place in predictors.items()}
    parameters = {v: name for name, v in variables.items() if v not in columns}
    if not parameters:
        raise ValueError(f"the formula has no parameter to fit. {header.described()}")
    if not columns and len(parameters) > 1:
        raise ValueError(
            f"none of the names {', '.join(parameters.values())} in the formula is a column. Each "
            f"word is one name, so write a product as a*x. {_advice(header)}"
        )
    return ColumnFormula(tree, columns, parameters)


def _deviations(
    columns: Columns, given: float | str | None, places: Mapping[str, int], *, may_be_zero: bool
) -> Vector | float | None:
    if not isinstance(given, str):
        return given
    values = columns.numbers[places[given]]
    if (wrong := np.flatnonzero(values < 0 if may_be_zero else values <= 0)).size:
        lines = first_rows(np.take(columns.lines, wrong).tolist(), "line")
        fault = "negative" if may_be_zero else "not positive"
        raise ValueError(f"the standard deviation in column {given!r} is {fault} on {lines}")
    return values
