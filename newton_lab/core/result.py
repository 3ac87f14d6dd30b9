"""What a run returns or raises."""

from collections.abc import Sequence

import attrs

from newton_lab.core.arrays import Vector
from newton_lab.core.status import PointKind, Status
from newton_lab.core.steps import Steps, format_vector


@attrs.frozen(kw_only=True, eq=False)
class Result:
    """The outcome of a run. `success` means that a check at the end found x a local minimiser."""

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

    def __str__(self) -> str:
        return self._summary(())

    def _summary(self, variables: Sequence[str]) -> str:
        point = f"x = {format_vector(self.x, 'z.8g')}"
        if variables:
            point = ", ".join(
                f"{name} = {x:z.8g}" for name, x in zip(variables, self.x, strict=True)
            )
        return (
            f"{self.status}: {self.message}\n"
            f"{point}\n"
            f"f = {self.fun:z.10g}\n"
            f"{self.iterations} iterations; evaluations: {self.function_evaluations} of f, "
            f"{self.gradient_evaluations} of the gradient, "
            f"{self.hessian_evaluations} of the Hessian"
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
