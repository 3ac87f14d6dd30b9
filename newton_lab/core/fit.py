"""What a least-squares fit returns."""

import math

import attrs
import numpy as np

from newton_lab.core.arrays import Array, Vector
from newton_lab.core.result import Result
from newton_lab.core.steps import format_vector
from newton_lab.core.text import aligned, counted


@attrs.frozen(kw_only=True, eq=False, repr=False, getstate_setstate=False)
class FitResult(Result):
    """A `Result` whose `fun` is the sum of the squares of `residuals`, or of their robust loss."""

    residuals: Vector
    jacobian: Array
    """A row for each residual; NaN if the run was cut short before it was known at x."""
    covariance: Array
    """s²(JᵀJ)⁻¹, where s² is `fun` over the degrees of freedom, or 1 with `known_deviations`.

    With a robust loss, s² is the variance factor of the M-estimator.
    """
    degrees_of_freedom: int
    """The number of residuals, less the rank of J in the variables that no bound holds."""
    _names: tuple[str, ...] = attrs.field(default=(), alias="names", repr=False)
    _loss: str = attrs.field(default="", alias="loss", repr=False)

    @property
    def standard_errors(self) -> Vector:
        """Return the standard error of each variable.

        It is infinite for an undetermined variable, 0 for a fixed one, and NaN if there is no
        estimate.
        """
        return np.sqrt(self.covariance.diagonal())

    def __str__(self) -> str:
        names = self._names or [f"x[{i}]" for i in range(self.x.size)]
        rows = [
            (f"{name} =", _beside_error(value, error), f"± {error:.3g}")
            for name, value, error in zip(names, self.x, self.standard_errors, strict=True)
        ]
        objective = f"{self._loss} loss" if self._loss else "sum of squares"
        lines = [
            f"{self.status}: {self.message}",
            *aligned(rows, [True, True, False]),
            f"{objective} = {self.fun:.10g}; {counted(self.residuals.size, 'residual')}, "
            f"{counted(self.degrees_of_freedom, 'degree')} of freedom",
            f"{counted(self.iterations, 'iteration')}; evaluations: {self.function_evaluations} "
            f"of the residuals, {self.gradient_evaluations} of the Jacobian",
        ]
        return "\n".join(lines)

    def _facts(self) -> list[tuple[str, str]]:
        facts = super()._facts()
        after_x = [label for label, _ in facts].index("x") + 1
        facts.insert(after_x, ("standard errors", format_vector(self.standard_errors, ".3g")))
        return facts


def _beside_error(value: float, error: float) -> str:
    """Return the value with eight digits, or with as many more as its error calls for."""
    known = math.log10(abs(value)) - math.log10(error) if value and 0 < error < math.inf else 0
    return f"{value:z.{min(max(8, math.ceil(known) + 2), 15)}g}"
