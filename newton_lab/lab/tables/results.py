"""A result and an analysis as tables and as data. Programs read these, so the fields are fixed."""

from collections.abc import Sequence

import attrs
import numpy as np

from newton_lab.check.analysis import Analysis
from newton_lab.core.arrays import norm
from newton_lab.core.result import ConstraintValue, Result
from newton_lab.core.status import MOST_SPELLED
from newton_lab.lab.formula.display import Partial, Partials
from newton_lab.lab.tables.table import Table
from newton_lab.lab.text.cells import Cell, Reworded, Symbol
from newton_lab.lab.text.endings import STOP_RULE_MET, stopped_near_minimum
from newton_lab.lab.text.latex import math_name, variable
from newton_lab.lab.text.settings import listed, shared_settings

# Fractions as in a displayed formula, in a row that is tall enough for them.
_FULL_SIZE = r"\displaystyle\rule[-3ex]{0pt}{7.5ex} "
_RESULT_FIELDS = (
    "fun",
    "success",
    "status",
    "message",
    "point_kind",
    "iterations",
    "function_evaluations",
    "gradient_evaluations",
    "hessian_evaluations",
)
# Fields that list variables, and how a note calls them.
_LISTS = {
    "at_lower": "at the lower bound",
    "at_upper": "at the upper bound",
    "on_bounds": "on a bound",
    "undetermined": "undetermined",
}


def variable_lists(found: Result | Analysis, variables: Sequence[str]) -> dict[str, list[str]]:
    """The variables on bounds and the undetermined ones, under the names of the output."""
    return {
        field: [
            name if isinstance(name, str) else variables[name] for name in getattr(found, field)
        ]
        for field in _LISTS
        if hasattr(found, field)
    }


def variable_notes(found: Result | Analysis, variables: Sequence[str]) -> list[str]:
    notes = []
    for field, names in variable_lists(found, variables).items():
        if rest := names[MOST_SPELLED:]:
            names = [*names[:MOST_SPELLED], f"{len(rest)} more"]
        if names:
            notes.append(f"{_LISTS[field]}: {', '.join(names)}")
    return notes


def result_data(result: Result, variables: Sequence[str]) -> dict[str, object]:
    steps = [
        {"alpha": s.alpha, "x": s.x.tolist(), "p": s.p.tolist(), "fun": s.fun, "method": s.method}
        for s in result.steps
    ]
    fields = {name: getattr(result, name) for name in _RESULT_FIELDS}
    fields |= {"steps": steps, **variable_lists(result, variables)}
    settings = shared_settings([result])
    fields |= {
        name.replace(" ", "_"): settings.get(name)
        for name in ("method", "line search", "stop rule")
    }
    fields |= {"stop_rule_met": result.stop_rule_met, "distance": result.distance}
    if result.constraints:
        fields["constraints"] = [attrs.asdict(constraint) for constraint in result.constraints]
    return {"variables": variables, "x": result.x.tolist(), **fields}


def verdict_cell(result: Result) -> str:
    """Return the status, which people read as "stop rule met" for a run that ended so."""
    status = str(result.status)
    return Reworded(status, STOP_RULE_MET) if stopped_near_minimum(result) else status


def result_notes(result: Result, variables: Sequence[str]) -> list[str]:
    """Return the lines on the constraints, on some variables, and on how the run was made."""
    constraints = map(_constraint_note, result.constraints)
    return [*constraints, *variable_notes(result, variables), listed(shared_settings([result]))]


def _constraint_note(constraint: ConstraintValue) -> str:
    if constraint.is_active:
        has_multiplier = not np.isnan(constraint.multiplier)
        state = "active" + f", with the multiplier {constraint.multiplier:z.6g}" * has_multiplier
    else:
        state = f"violated by {constraint.violation:.3g}" if constraint.violation else "inactive"
    return f"{constraint.name}: {state}"


def result_table(result: Result, variables: Sequence[str], title: str) -> Table:
    fields = {name: getattr(result, name) for name in _RESULT_FIELDS if name != "message"}
    names = [f"x_{name}" if name in fields else variable(name) for name in variables]
    headings = [Symbol(name, "f") if name == "fun" else name for name in fields]
    cells = {
        k: str(value) if isinstance(value, str | bool) else value for k, value in fields.items()
    }
    row = [*result.x.tolist(), *(cells | {"status": verdict_cell(result)}).values()]
    notes = [result.message, *result_notes(result, variables)]
    return Table([*names, *headings], [row], title=title, notes=notes, digits=".8g")


def upright(table: Table) -> Table:
    """A table of one row as a column, which fits a page."""
    rows = zip(table.columns, *table.rows, strict=True)
    return attrs.evolve(table, columns=("quantity", "value"), rows=rows)


def analysis_data(analysis: Analysis, variables: Sequence[str]) -> dict[str, object]:
    return {
        "variables": variables,
        "x": analysis.x.tolist(),
        "fun": analysis.fun,
        "gradient": analysis.gradient.tolist(),
        "hessian": np.asarray(analysis.hessian).tolist(),
        "eigenvalues": analysis.eigenvalues.tolist(),
        "point_kind": analysis.point_kind,
        "ravine_index": analysis.ravine_index,
        **variable_lists(analysis, variables),
    }


def analysis_tables(analysis: Analysis, variables: Sequence[str], title: str) -> list[Table]:
    """The point, the gradient and the Hessian with a row a variable; then what they say."""
    numbers = np.column_stack([analysis.x, analysis.gradient, np.asarray(analysis.hessian)])
    derivatives = Table(
        [
            "variable",
            "value",
            Symbol("gradient", r"\nabla f"),
            *(Symbol(f"H_{name}", f"H_{{{math_name(name)}}}") for name in variables),
        ],
        [
            [variable(name), *map(_if_known, row)]
            for name, row in zip(variables, numbers.tolist(), strict=True)
        ],
        title=title,
    )
    findings: dict[str, Cell] = {
        Symbol("f", "f"): analysis.fun,
        Symbol("gradient_norm", r"\|\nabla f\|"): norm(
            analysis.gradient[~np.isnan(analysis.gradient)]
        ),
        "eigenvalues": tuple(analysis.eigenvalues.tolist()),
        "point_kind": str(analysis.point_kind),
        "ravine_index": analysis.ravine_index,
    }
    notes = variable_notes(analysis, variables)
    return [derivatives, Table(findings, [findings.values()], notes=notes)]


def _if_known(number: float) -> float | None:
    """Differences cannot measure everything along a variable on a bound."""
    return None if np.isnan(number) else number


def formulas_table(partials: Partials) -> Table:
    rows = [
        [Symbol(text, _FULL_SIZE + math) for text, math in (partial.name, partial.formula)]
        for partial in (*partials.first, *partials.second)
    ]
    return Table(["derivative", "formula"], rows, notes=partials.notes)


def formulas_data(partials: Partials | None) -> dict[str, object]:
    """The gradient and the Hessian as text, or None for one that is not written out."""
    first, second = (partials.first, partials.second) if partials else ((), ())
    return {
        "gradient_formulas": [partial.formula.text for partial in first] or None,
        "hessian_formulas": _square(first, second) if second else None,
    }


def formula_columns(partials: Partials) -> Table:
    """A row a variable, to stand beside the numbers of `analysis_tables`."""
    first, second, _ = partials
    names = [f"H_{partial.variables[0]}_formula" for partial in first if second]
    hessian = _square(first, second) if second else [[] for _ in first]
    rows = [[partial.formula.text, *row] for partial, row in zip(first, hessian, strict=True)]
    return Table(["gradient_formula", *names], rows)


def _square(first: Sequence[Partial], second: Sequence[Partial]) -> list[list[str]]:
    texts = {frozenset(partial.variables): partial.formula.text for partial in second}
    return [[texts[frozenset(a.variables + b.variables)] for b in first] for a in first]
