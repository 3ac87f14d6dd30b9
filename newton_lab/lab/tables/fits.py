"""A fit as a table and as data. Programs read these, so the columns and fields are fixed."""

from collections.abc import Mapping, Sequence

from newton_lab.lab.tables.results import result_data
from newton_lab.lab.tables.table import Table
from newton_lab.lab.text.cells import Cell
from newton_lab.lab.text.latex import variable
from newton_lab.solver.fitting import summary
from newton_lab.solver.fitting.result import CurveFitResult

Intervals = Mapping[str, tuple[float, float]]


def fit_table(fit: CurveFitResult, intervals: Intervals, title: str, notes: Sequence[str]) -> Table:
    """Return a table with a row for each parameter, and with its interval if there are any."""
    names = tuple(fit.values)
    rows: list[list[Cell]] = []
    for name, state in zip(names, summary.states(fit, names), strict=True):
        error = None if state else fit.errors[name]
        rows.append([variable(name), fit.values[name], error, *intervals.get(name, ()), state])
    columns = ["parameter", "value", "error", *(["low", "high"] if intervals else []), "remark"]
    remarks = [f"{fit.status}: {fit.message}", *summary.remarks(fit, fit.__nl_problem__), *notes]
    return Table(columns, rows, title=title, notes=remarks)


def fit_data(fit: CurveFitResult, intervals: Intervals) -> dict[str, object]:
    """Return the fields of a result in JSON, with those that a fit adds."""
    return {
        "values": fit.values,
        "errors": fit.errors,
        **({"intervals": dict(intervals)} if intervals else {}),
        "covariance": fit.covariance.tolist(),
        "correlation": fit.correlation.tolist(),
        "points": fit.residuals.size,
        "degrees_of_freedom": fit.degrees_of_freedom,
        "reduced_chi_square": fit.reduced_chi_square,
        **result_data(fit, list(fit.values)),
    }
