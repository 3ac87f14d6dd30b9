"""Comparing methods, and following one method across the values of a parameter."""

from collections.abc import Iterable, Iterator
from concurrent.futures import Executor

import attrs
import numpy as np

from newton_lab.constraints.constraint import Constraint
from newton_lab.core.arrays import Array, Function, MatrixLike, Vector, VectorLike
from newton_lab.core.executors import DaskClient
from newton_lab.core.steps import Steps
from newton_lab.core.text import counted
from newton_lab.core.validation import as_point, real_array
from newton_lab.lab.formula.formula import Formula, as_function
from newton_lab.lab.formula.titles import describe
from newton_lab.lab.studies.constants import is_swept_constant, with_constant, with_own_derivatives
from newton_lab.lab.studies.entries import MethodChoice, entries
from newton_lab.lab.studies.limits import LIMITING_OPTIONS, library_constraints, reusable
from newton_lab.lab.studies.notes import findings, settings_by_label, settings_of_all
from newton_lab.lab.studies.runs import (
    Method,
    Plan,
    Run,
    bounds_of,
    carry_out,
    constraints_of,
    require_runnable,
    restore,
)
from newton_lab.lab.tables.results import verdict_cell
from newton_lab.lab.tables.table import Table
from newton_lab.lab.text.cells import Cell, show
from newton_lab.lab.text.endings import stopped_near_minimum
from newton_lab.lab.text.latex import variable
from newton_lab.lab.text.settings import brief
from newton_lab.methods.options import with_common_options
from newton_lab.problems.problem import Problem
from newton_lab.run.convergence import convergence_order
from newton_lab.solver.names import CONSTRAINED_METHODS

_USUAL_METHODS = ("default", "descend", "bfgs", "polak-ribiere", "nelder-mead")
_COLUMNS = ("iterations", "evaluations", variable("f"), variable("x"), "verdict", "order")


@attrs.frozen(eq=False, repr=False)
class Study:
    """Runs on one function, and their table."""

    function: Function = attrs.field(repr=False)
    runs: tuple[Run, ...] = attrs.field(repr=False)
    table: Table
    bounds: Array | None = attrs.field(default=None, kw_only=True, repr=False)
    """A row (low, high) for each variable, outside which no run called f; for pictures."""
    constraints: tuple[Constraint, ...] = attrs.field(default=(), kw_only=True, repr=False)
    """The constraints that all the runs share, for pictures."""

    def __getstate__(self) -> dict[str, object]:
        return attrs.asdict(self, recurse=False)

    def __setstate__(self, state: dict[str, object]) -> None:
        restore(self, state)

    def __str__(self) -> str:
        return str(self.table)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {counted(len(self.runs), 'run')} on {self.table.title}>"

    def _repr_html_(self) -> str:
        return self.table._repr_html_()


@with_common_options
def compare(
    function: Function | str,
    starts: VectorLike | MatrixLike | None = None,
    *,
    methods: Iterable[MethodChoice] = _USUAL_METHODS,
    executor: Executor | DaskClient | None = None,
    **options: object,
) -> Study:
    """Run each method from each start. A run that fails is a row like any other.

    `starts` is one point or several; a `Problem` brings its first. A method is a name, a class, or
    a pair such as `("bfgs", {"line_search": "brent"})`. Each of `options` goes to the methods that
    take it and have no value of their own for it. A method that refuses `bounds` or `constraints`
    is a row too. Under constraints, the methods are by default the four that take them.
    """
    function, options = as_function(function), reusable(options)
    if methods is _USUAL_METHODS and library_constraints(None, options):
        methods = list(CONSTRAINED_METHODS)
    chosen, notes = entries(methods, options)
    plans = [
        Plan(entry.label, entry.method, function, start, entry.options)
        for start in _starts(function, starts)
        for entry in chosen
    ]
    for entry in chosen:
        if entry.own:
            # Refusing the study's bounds or constraints is no fault of the entry's own options.
            tried = {
                k: v
                for k, v in entry.options.items()
                if k not in LIMITING_OPTIONS or k in entry.own
            }
            own = [plan._replace(options=tried) for plan in plans if plan.label == entry.label]
            require_runnable(own, "compare")
    runs = carry_out(plans, executor, "compare")
    heads: list[list[Cell]] = [[run.label, tuple(run.start.tolist())] for run in runs]
    return _study(
        plans,
        runs,
        describe(function, runs[0].start.size),
        ("method", "start"),
        heads,
        [*notes, *settings_by_label(runs)],
    )


@with_common_options
def sweep(
    function: Function | str,
    start: VectorLike | None = None,
    *,
    parameter: str,
    values: Iterable[object],
    method: Method | None = None,
    executor: Executor | DaskClient | None = None,
    **options: object,
) -> Study:
    """Run one method for each value of `parameter`.

    The parameter is "start", an option such as "eps" or "stop", or a constant of a formula.
    """
    values = [list(v) if isinstance(v, Iterator) else v for v in values]  # a run would use up a zip
    options, formulas = reusable(options), _formulas(function, parameter, values, method)
    function = formulas[0] if formulas else as_function(function)
    is_start = parameter == "start" and not formulas
    if (parameter in options and not formulas) or (is_start and start is not None):
        raise ValueError(f"{parameter} is swept, so it cannot be given a fixed value too")
    heads: list[list[Cell]] = []
    plans = []
    for k, value in enumerate(values):
        point = as_point(value, "a start") if is_start else _starts(function, start)[0]  # type: ignore[arg-type]
        heads.append([tuple(point.tolist()) if is_start else _as_cell(value)])
        label = f"{parameter} = {show(heads[-1][0], 'g')}"
        if formulas:
            own = with_own_derivatives(options, formulas[k])
        else:
            own = options if is_start else options | {parameter: value}
        plans.append(Plan(label, method, formulas[k] if formulas else function, point, own))
    runs = carry_out(plans, executor, "sweep")
    if formulas:
        runs = tuple(attrs.evolve(r, function=f) for r, f in zip(runs, formulas, strict=True))
    kind = "constant" if formulas else "option"
    column = f"{kind} {parameter}" if parameter in _COLUMNS else parameter
    title = describe(function, plans[0].start.size, swept=parameter)
    return _study(plans, runs, title, (column,), heads, settings_of_all(runs))


def _formulas(
    function: Function | str, parameter: str, values: list[object], method: Method | None
) -> list[Formula]:
    """Return the formula at each value if the parameter is a constant of it, and else nothing."""
    if not isinstance(function, Formula | str):
        return []
    text, given = (
        (function, {}) if isinstance(function, str) else (function.text, function.constants)
    )
    if not is_swept_constant(text, given, parameter, method):
        return []
    return [with_constant(text, given, parameter, value) for value in values]  # type: ignore[arg-type]


def _as_cell(value: object) -> Cell:
    value = value.item() if isinstance(value, np.generic) else value
    return value if isinstance(value, int | float | str) else brief(value)


def _starts(function: Function, starts: VectorLike | MatrixLike | None) -> list[Vector]:
    if starts is None:
        if not isinstance(function, Problem):
            raise ValueError("a start is needed: only a built-in problem brings its own")
        return [function.start]
    return [as_point(row, "a start") for row in np.atleast_2d(real_array(starts, "starts"))]


def _study(
    plans: list[Plan],
    runs: tuple[Run, ...],
    title: str,
    first: tuple[str, ...],
    heads: list[list[Cell]],
    remarks: Iterable[str],
) -> Study:
    function = plans[0].function
    rows = [[*head, *_figures(function, run)] for head, run in zip(heads, runs, strict=True)]
    notes = [*remarks, *dict.fromkeys(findings(function, runs))]
    table = Table((*first, *_COLUMNS), rows, title=title, notes=notes)
    return Study(
        function, runs, table, bounds=bounds_of(plans, runs), constraints=constraints_of(plans)
    )


def _order(function: Function, steps: Steps) -> str:
    """Where a run ends on arrival, only a known minimum can show that it has arrived."""
    minima = function.minima if isinstance(function, Problem) else ()
    for minimum in minima:
        fits = minimum.shape == steps.start.shape
        if fits and convergence_order(steps, minimum=minimum).kind == "finite":
            return "finite"
    return str(convergence_order(steps))


def _figures(function: Function, run: Run) -> list[Cell]:
    if (result := run.result) is None:
        return [None, None, None, None, "error", None]
    has_order = result.success or stopped_near_minimum(result)
    order = _order(function, result.steps) if has_order else None
    point = tuple(result.x.tolist())
    return [
        result.iterations,
        result.function_evaluations,
        result.fun,
        point,
        verdict_cell(result),
        order,
    ]
