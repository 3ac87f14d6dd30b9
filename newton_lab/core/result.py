"""What a run returns or raises."""

import math
from collections.abc import Sequence

import attrs

from newton_lab.core.arrays import Vector
from newton_lab.core.status import PointKind, Status, Variables
from newton_lab.core.steps import Steps, format_vector
from newton_lab.core.text import html_row


@attrs.frozen
class ConstraintValue:
    """The state of one value of a constraint at the point that a run returns."""

    name: str
    value: float
    violation: float
    """How far the value lies outside its limits, or 0."""
    is_active: bool
    """Whether the value is at one of its limits."""
    multiplier: float
    """The derivative of the least f with respect to the active limit; NaN without a success.

    It is positive at a lower limit, negative at an upper one, and 0 if no limit is active.
    """


@attrs.frozen(kw_only=True, eq=False, repr=False)
class Result:
    """The outcome of a run. `success` means that the end check found x a local minimiser."""

    x: Vector
    fun: float
    success: bool
    status: Status
    message: str
    point_kind: PointKind
    iterations: int
    function_evaluations: int
    gradient_evaluations: int
    hessian_evaluations: int
    steps: Steps
    undetermined: Variables = ()
    """The variables that run off, or along which f is level: by name if f has names, else index."""
    at_lower: Variables = ()
    """The variables that equal their lower bound; a fixed one is in `at_upper` too."""
    at_upper: Variables = ()
    method: str = ""
    """The name of the method's class."""
    line_search: str = ""
    """The line search as the command line spells it, or "" if the method has no such option."""
    stop_rule: str = ""
    """The stop rule in the same spelling, or "" if the method ends by a test of its own."""
    stop_rule_met: bool = False
    """Whether the rule that was given as `stop` ended the run."""
    distance: float = math.nan
    """An estimate of ‖x − x*‖ if `stop` ended the run short of a minimum x* nearby; else NaN."""
    constraints: tuple[ConstraintValue, ...] = ()
    """An entry for each value of the constraints, in the order in which they were given."""

    def __setstate__(self, state: dict[str, object]) -> None:
        """A result pickled by an earlier version gets the defaults of the fields added since."""
        for field in attrs.fields(type(self)):
            object.__setattr__(self, field.name, state.get(field.name, field.default))

    def __getstate__(self) -> dict[str, object]:
        return attrs.asdict(self, recurse=False)

    def __str__(self) -> str:
        return summary(self, ())

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self}>".replace("\n", "\n  ")

    def _repr_html_(self) -> str:
        """Return a table of two columns, which a notebook shows in place of the repr."""
        rows = [html_row(row, "td", [False, False]) for row in self._facts() if row[1]]
        return "\n".join(["<table>", *rows, "</table>"])

    def _facts(self) -> list[tuple[str, str]]:
        """Return the rows of the notebook's table. A row with an empty value is left out."""
        return [
            ("status", str(self.status)),
            ("message", self.message),
            ("x", format_vector(self.x, "z.8g")),
            ("f", f"{self.fun:z.10g}"),
            ("method", self.method),
            ("line search", self.line_search),
            ("stop rule", self.stop_rule),
            ("iterations", str(self.iterations)),
            ("evaluations", _evaluations(self)),
        ]


def summary(result: Result, variables: Sequence[str]) -> str:
    """The result as text, with the variables under their names if they have any."""
    point = f"x = {format_vector(result.x, 'z.8g')}"
    if variables:
        point = ", ".join(f"{name} = {x:z.8g}" for name, x in zip(variables, result.x, strict=True))
    return (
        f"{result.status}: {result.message}\n"
        f"{point}\n"
        f"f = {result.fun:z.10g}\n"
        f"{result.iterations} iteration{'s' * (result.iterations != 1)}; "
        f"evaluations: {_evaluations(result)}"
    )


def _evaluations(result: Result) -> str:
    return (
        f"{result.function_evaluations} of f, {result.gradient_evaluations} of the gradient, "
        f"{result.hessian_evaluations} of the Hessian"
    )


class ConvergenceError(RuntimeError):
    """`minimize()` ended before its stop rule was met. `result` holds the best point."""

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        self.result: Result = result

    def __str__(self) -> str:
        return self.result.message


class ConvergenceWarning(RuntimeWarning):
    """`minimize()` returned a point that is no minimum, or a supplied Hessian was set aside."""
