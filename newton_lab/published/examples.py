"""The lecture's worked example, and the report's failures under our defaults."""

from newton_lab import problems
from newton_lab.lab.studies.runs import Run
from newton_lab.lab.tables.steps import steps_table
from newton_lab.lab.tables.table import Table
from newton_lab.lab.text.cells import Cell
from newton_lab.published.errata import errata
from newton_lab.published.figures import figures
from newton_lab.published.section import Outcome, Section, compared, labelled_run
from newton_lab.run.stop import GradientNorm
from newton_lab.solver.minimize import build_method, minimize

# alpha, x, p, f and then G after the step. The last G is the inverse Hessian.
_WORKED = {
    "dfp": [
        [1, -1, 1, -1, 1, -1, 0.5, -0.5, -0.5, 1.5],
        [0.5, -1, 1.5, 0, 1, -1.25, 0.5, -0.5, -0.5, 1],
    ],
    "bfgs": [
        [1, -1, 1, -1, 1, -1, 0.5, -0.5, -0.5, 2.5],
        [0.25, -1, 1.5, 0, 2, -1.25, 0.5, -0.5, -0.5, 1],
    ],
}
EXAMPLE_IDS = ("descent/defaults", "worked/dfp", "worked/bfgs")


def example_section(id: str) -> Section:
    return _defaults(id) if id == "descent/defaults" else _worked(id)


def _worked(id: str) -> Section:
    name, problem = id.partition("/")[2], problems.get("worked-quadratic")
    options = {"gradient": problem.gradient, "line_search": "brent", "stop": GradientNorm(1e-6)}
    result = build_method(name, problem, problem.start, **options).run()
    table = steps_table(result.steps, columns=["k", "alpha", "x", "p", "f", "G"])
    title = f"{name} on {problem.formula} from (0, 0), with G after each step"
    return compared(id, title, table, _WORKED[name], (problem, Run(name, problem.start, result)))


def _defaults(id: str) -> Section:
    failures = [f for f in figures() if f.table.startswith("descent/") and f.printed is None]
    rows: list[list[Cell]] = []
    outcomes, runs = [], []
    for figure in failures:
        assert figure.start is not None
        result = minimize(problems.get(figure.function), figure.start, method=figure.method)
        point, verdict = tuple(result.x.tolist()), str(result.status)
        rows.append(
            [figure.method, figure.function, figure.start, result.iterations, point, verdict]
        )
        outcomes.append(Outcome.AGREES if result.success else Outcome.DIFFERS)
        problem, run = labelled_run(figure, result)
        runs.append((problem, Run(figure.method, run.start, result)))
    columns = ["method", "function", "start", "ours", "our x", "verdict"]
    title = f"{id}: the runs that do not converge in the report, with our default settings"
    return Section(
        id, Table(columns, rows, title=title, notes=errata(id)), tuple(outcomes), tuple(runs)
    )
