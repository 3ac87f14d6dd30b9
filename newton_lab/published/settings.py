"""The settings of each report, as ordinary options of the public classes."""

from newton_lab import problems
from newton_lab.evaluation.differences import ForwardDifferences
from newton_lab.methods.newton.base import AbstractNewtonMethod
from newton_lab.published.figures import Figure
from newton_lab.run.method import IterativeMethod
from newton_lab.run.stop import GradientNorm, StepLength, ValueChange
from newton_lab.search.fibonacci import FibonacciSearch
from newton_lab.search.golden_section import GoldenSectionSearch
from newton_lab.solver.minimize import build_method
from newton_lab.solver.names import method_class

NEWTON_EPS = 1e-5

# Where a report does not state enough, these are the settings that we chose.
OUR_SETTINGS = {
    "newton": "the section's differences, stop rule and golden section on [-10, 10]",
    "descent": "Fibonacci search down to a length of 1e-3",
    "rosenbrock": "the start (-1.2, 1), at most 1,000 iterations, and heavy ball unguarded",
}


def method_for(figure: Figure) -> IterativeMethod:
    """The method that repeats a published run."""
    report = figure.table.partition("/")[0]
    return {"newton": _newton, "descent": _descent, "rosenbrock": _rosenbrock}[report](figure)


def _newton(figure: Figure) -> IterativeMethod:
    cls, function = method_class(figure.method), problems.get(figure.function).function
    assert figure.start is not None
    if issubclass(cls, AbstractNewtonMethod):
        interval = figure.interval or (-1000, 1000)
        return cls.as_in_report(function, NEWTON_EPS, figure.start, interval=interval)
    return build_method(
        cls,
        function,
        figure.start,
        eps=NEWTON_EPS,
        differences=ForwardDifferences(step=NEWTON_EPS),
        line_search=GoldenSectionSearch(interval=(-10, 10), tolerance=NEWTON_EPS),
        stop=StepLength(NEWTON_EPS),
    )


def _descent(figure: Figure) -> IterativeMethod:
    assert figure.start is not None
    options: dict[str, object] = {
        "differences": ForwardDifferences(step=1e-6),
        "stop": GradientNorm(1e-3) | (StepLength(1e-3) & ValueChange(1e-3)),
        "max_iterations": 100_000,
    }
    if figure.step is not None:
        options["step"] = figure.step
    if figure.shrink is not None:
        options |= {"shrink": figure.shrink, "c": 0.1}
    # A tolerance is half of the final length that the report states.
    if figure.line_search == "golden-section":
        options["line_search"] = GoldenSectionSearch(interval=figure.interval, tolerance=5e-8)
    if figure.line_search == "fibonacci":
        options["line_search"] = FibonacciSearch(interval=figure.interval, tolerance=5e-4)
    if figure.method == "fletcher-reeves":
        options |= {"restart": None, "reset_uphill": False}
    function = problems.get(figure.function).function
    return build_method(figure.method, function, figure.start, eps=1e-3, **options)


def _rosenbrock(figure: Figure) -> IterativeMethod:
    problem = problems.get(figure.function)
    own: dict[str, dict[str, object]] = {
        "sr1": {"skip_threshold": 1e-6, "reset_uphill": False},
        "one-direction-newton": {"hessian": problem.hessian},
        "heavy-ball": {"momentum": 0.7, "reset_uphill": False},
    }
    return build_method(
        figure.method,
        problem.function,
        problem.start,
        gradient=problem.gradient,
        line_search=GoldenSectionSearch(interval=figure.interval),
        stop=GradientNorm(1e-6),
        max_iterations=1000,
        **own[figure.method],
    )
