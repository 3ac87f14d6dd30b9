"""The table of a run's steps, in the columns that the user chooses."""

import functools
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from newton_lab.core.arrays import Function, Gradient, Vector, norm
from newton_lab.core.steps import Steps
from newton_lab.core.validation import suggest
from newton_lab.evaluation.box import Bounds
from newton_lab.lab.formula.formula import as_function
from newton_lab.lab.formula.titles import variable_names
from newton_lab.lab.tables.table import Table
from newton_lab.lab.text.cells import Cell, Symbol, as_digits
from newton_lab.lab.text.latex import math_name, variable
from newton_lab.problems.problem import Problem
from newton_lab.solver.minimize import build_method

_COUNTS = ("evaluations", "gradient-evaluations", "hessian-evaluations")
_REPORTS_COLUMNS = ("k", "alpha", "x", "p", "f")
COLUMNS = (*_REPORTS_COLUMNS, "method", "gradient", "gradient-norm", "length", *_COUNTS)


class _Column(NamedTuple):
    """`cells` has the start's, then one for each step."""

    heading: str
    cells: Sequence[Cell]
    is_variable: bool = False


def steps_table(
    steps: Steps,
    *,
    variables: Sequence[str] | None = None,
    columns: Iterable[str] | None = None,
    digits: int | str = ".7f",
    start_row: bool = False,
    function: Function | str | None = None,
    gradient: Gradient | bool | None = None,
    bounds: Bounds | None = None,
) -> Table:
    """The steps, by default in the report's columns: k, alpha, x, p and f, with 7 decimals.

    Further `columns` are method, gradient, gradient-norm, length, evaluations,
    gradient-evaluations, hessian-evaluations, and any name in the steps' `details`, such as beta.
    The gradient
    is computed now, from `gradient` or by differences of `function`, so the run's counts stay.
    Differences keep within `bounds`. `digits` is a count of significant digits,
    or a format such as ".3e".
    """
    size, spec = steps.start.size, as_digits(digits)
    function = None if function is None else as_function(function)
    names = list(variables or variable_names(function, size))
    if len(names) != size:
        raise ValueError(f"variables must be {size} names, got {len(names)}")
    if columns is None:
        columns = [*_REPORTS_COLUMNS, *(["method"] if any(s.method for s in steps) else [])]
    chosen = list(dict.fromkeys([columns] if isinstance(columns, str) else columns))
    if not chosen:
        raise ValueError(f"columns is empty. Choose from: {', '.join(COLUMNS)}.")
    source = _Source(steps, names, function, gradient, bounds)
    filled = [column for name in chosen for column in source.columns(name)]
    rows = list(zip(*(column.cells for column in filled), strict=True))
    rows = rows if start_row else rows[1:]
    return Table(_distinct_headings(filled), rows, notes=source.notes, digits=spec)


def gradient_of(function: Function, start: Vector, **options: object) -> Callable[[Vector], Vector]:
    """The gradient as a method with these options gets it, on an account of its own."""
    options.setdefault("differences", "central")
    return build_method(None, function, start, **options).gradient


def _distinct_headings(columns: list[_Column]) -> list[str]:
    """A variable that is named like another column gives way, and then the later of two."""
    reserved = {"k", "alpha", "method"} | {c.heading for c in columns if not c.is_variable}
    headings: dict[str, None] = {}
    for heading, _, is_variable in columns:
        if is_variable and heading in reserved:
            heading = Symbol(f"x_{heading}", f"x_{{{math_name(heading)}}}")
        elif is_variable and heading == "α":  # in LaTeX it would pass for the step
            heading = Symbol(heading, r"x_{\alpha}")
        while heading in headings:
            heading += "'"
        headings[heading] = None
    return list(headings)


class _Source:
    """Fills columns from the record. A cell is empty where the record holds nothing."""

    def __init__(
        self,
        steps: Steps,
        variables: list[str],
        function: Function | None,
        gradient: Gradient | bool | None,
        bounds: Bounds | None,
    ) -> None:
        self._steps, self._rows, self._variables = steps, list(steps), variables
        self._function, self._gradient, self._bounds = function, gradient, bounds
        self.notes: list[str] = []

    def columns(self, name: str) -> list[_Column]:
        steps, rows = self._steps, self._rows
        if name in ("x", "p", "gradient"):
            return self._coordinates(name)
        if name == "gradient-norm":
            norms = [None if g is None else norm(g) for g in self._gradients]
            return [_Column(Symbol(name, r"\|\nabla f\|"), norms)]
        if name in _COUNTS:
            counts = steps.evaluations[:, _COUNTS.index(name)].tolist() or [None] * len(rows)
            return [_Column(name, [None, *counts])]
        scalars: dict[str, Callable[[], _Column]] = {
            "k": lambda: _Column(Symbol("k", "k"), ["start", *range(len(rows))]),
            "alpha": lambda: _Column(Symbol(name, r"\alpha"), [None, *(s.alpha for s in rows)]),
            "f": lambda: _Column(Symbol("f(x)", "f(x)"), [steps.start_fun, *(s.fun for s in rows)]),
            "method": lambda: _Column(name, [None, *(s.method for s in rows)]),
            "length": lambda: _Column(Symbol(name, r"\|\Delta x\|"), [None, *steps.lengths]),
        }
        return [scalars[name]()] if name in scalars else self._detail(name)

    def _coordinates(self, name: str) -> list[_Column]:
        vectors: Sequence[Vector | None]
        if name == "x":
            vectors, text, math = self._points, "{}", "{}"
        elif name == "p":
            vectors = [None, *(step.p if step.p.size else None for step in self._rows)]
            text, math = "p_{}", "p_{{{}}}"
        else:
            vectors, text, math = self._gradients, "df/d{}", r"\partial f/\partial {}"
        return [
            _Column(
                Symbol(text.format(each), math.format(math_name(each))),
                [None if vector is None else vector.item(i) for vector in vectors],
                is_variable=name == "x",
            )
            for i, each in enumerate(self._variables)
        ]

    @functools.cached_property
    def _points(self) -> list[Vector | None]:
        return [self._steps.start, *(step.x if step.x.size else None for step in self._rows)]

    @functools.cached_property
    def _gradients(self) -> list[Vector | None]:
        function, gradient = self._function, self._gradient
        if gradient is None and isinstance(function, Problem):
            gradient = function.gradient
        if function is None and not callable(gradient):
            raise ValueError("a column of the gradient needs function= or gradient=")
        at = gradient_of(
            function or _never_called, self._steps.start, gradient=gradient, bounds=self._bounds
        )
        with np.errstate(all="ignore"):
            return [None if x is None else at(x) for x in self._points]

    def _detail(self, name: str) -> list[_Column]:
        arrays = [None, *(step.details.get(name) for step in self._rows)]
        shapes = {array.shape for array in arrays if array is not None}
        if not shapes:
            if not self._rows:
                return []
            known = dict.fromkeys([*COLUMNS, *(key for s in self._rows for key in s.details)])
            raise ValueError(f"these steps have no column {name!r}. {_advice(name, list(known))}")
        if missing := sum(array is None for array in arrays[1:]):
            self.notes.append(f"The record holds no {name} for {missing} of the steps.")
        if len(shapes) > 1:  # no columns would suit all the steps
            return [_Column(name, [a if a is None else tuple(a.flat) for a in arrays])]
        shape = shapes.pop()
        if name == "beta" and shape == (1,):  # it is a number, and needs no index
            return [_Column(variable(name), [a if a is None else a.item() for a in arrays])]
        if name == "vertices" and len(shape) == 2:
            return [
                _Column(
                    _entry_heading("v", (i,), shape),
                    [a if a is None else tuple(a[i]) for a in arrays],
                )
                for i in range(shape[0])
            ]
        return [
            _Column(
                _entry_heading(name, at, shape), [a if a is None else a.item(at) for a in arrays]
            )
            for at in np.ndindex(shape)
        ]


def _never_called(x: Vector) -> float:
    raise ValueError("a column of the gradient needs function=")


def _advice(name: str, known: list[str]) -> str:
    owners = {
        "G": "a quasi-Newton method that keeps a matrix",
        "vertices": "nelder-mead",
        "beta": "a method of conjugate gradients",
    }
    if name in owners:
        return f"Only {owners[name]} has it, and only if it fits the record."
    return suggest(str(name), known)


def _entry_heading(name: str, index: tuple[int, ...], shape: tuple[int, ...]) -> Symbol:
    """G12, or G1_12 where an index may have two digits."""
    numbers, is_long = [str(i + 1) for i in index], max(shape, default=0) > 9
    text, math = ("_" if is_long else "").join(numbers), ("," if is_long else "").join(numbers)
    stem = math_name(name)
    stem = f"{{{stem}}}" if "_" in stem else stem  # TeX refuses two indices in a row
    return Symbol(name + text, f"{stem}_{{{math}}}" if index else stem)
