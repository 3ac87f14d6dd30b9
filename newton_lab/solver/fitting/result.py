"""What `fit` returns."""

import html
import math
import sys
from typing import overload

import attrs
import numpy as np

from newton_lab.core.arrays import Array, Vector
from newton_lab.core.fit import FitResult
from newton_lab.core.text import html_row, spelled_for
from newton_lab.solver.fitting import summary
from newton_lab.solver.fitting.data import Columns
from newton_lab.solver.fitting.problem import Problem
from newton_lab.solver.fitting.quantiles import ONE_SIGMA
from newton_lab.solver.fitting.uncertainty import Uncertainty

# An unpickled model must give the stored residuals to this part of the data's size. That leaves
# room for the rounding of another processor.
STORED_MODEL_TOLERANCE = 1e-8


@attrs.frozen(kw_only=True, eq=False, repr=False, getstate_setstate=False)
class CurveFitResult(FitResult):
    """A `FitResult` with parameters by name, confidence intervals and the fitted curve.

    `x`, `covariance` and `correlation` are in the order of `values`. The residuals are
    (y − model)/sigma.
    """

    __nl_problem__: Problem = attrs.field(alias="problem", repr=False)

    @property
    def values(self) -> dict[str, float]:
        """Return the value of each parameter by name."""
        return dict(zip(self._names, self.x.tolist(), strict=True))

    @property
    def errors(self) -> dict[str, float]:
        """Return the standard error of each parameter by name, as `standard_errors` has them."""
        return dict(zip(self._names, self.standard_errors.tolist(), strict=True))

    @property
    def correlation(self) -> Array:
        """Return the matrix of correlations. It is NaN for a parameter with no ordinary error."""
        return summary.correlation_of(self)

    @property
    def reduced_chi_square(self) -> float:
        """Return the sum of the squared residuals over the degrees of freedom, or NaN for none.

        Without `sigma` this is the estimated variance of y.
        """
        freedom = self.degrees_of_freedom
        return summary.chi_square(self) / freedom if freedom else math.nan

    @overload
    def predict(self, x: Columns) -> Vector: ...
    @overload
    def predict(self, x: float) -> float: ...
    def predict(self, x: Columns | float) -> Vector | float:
        """Return the fitted curve at x, which has the same form as in the fit."""
        problem = problem_with_model(self)
        columns, shape = problem.data.layout.read(x)
        return _shaped(problem.curve(columns, self.x), shape)

    @overload
    def band(self, x: Columns, level: float = ONE_SIGMA) -> tuple[Vector, Vector]: ...
    @overload
    def band(self, x: float, level: float = ONE_SIGMA) -> tuple[float, float]: ...
    def band(
        self, x: Columns | float, level: float = ONE_SIGMA
    ) -> tuple[Vector | float, Vector | float]:
        """Return the lower and upper edge of the linearised confidence band of the curve at x.

        The level defaults to one sigma. Without `sigma` the band uses Student's t.
        """
        problem = problem_with_model(self)
        columns, shape = problem.data.layout.read(x)
        half_width = Uncertainty(problem, self).half_width(columns, level)
        curve = problem.curve(columns, self.x)
        return _shaped(curve - half_width, shape), _shaped(curve + half_width, shape)

    def interval(self, name: str, level: float = ONE_SIGMA) -> tuple[float, float]:
        """Return the confidence interval of a parameter, from the profile of χ² or the F-test.

        The level defaults to one sigma. A side that the data leave open is infinite, and one
        that a bound cuts is the bound. Both are NaN if the fit gives no estimate of its errors.
        """
        return Uncertainty(problem_with_model(self), self).interval(name, level)

    def __str__(self) -> str:
        width = max(map(len, self._names))
        rows = zip(self._names, summary.estimates(self, self._names), strict=True)
        lines = [
            f"{self.status}: {self.message}",
            *(f"{name:>{width}} = {estimate}" for name, estimate in rows),
            *summary.remarks(self, self.__nl_problem__),
        ]
        return spelled_for(sys.stdout, "\n".join(lines))

    def _repr_html_(self) -> str:
        rows = zip(self._names, summary.estimates(self, self._names), strict=True)
        sides, remarks = [True, False], summary.remarks(self, self.__nl_problem__)
        lines = [
            f"<p><strong>{self.status}</strong>: {html.escape(self.message)}</p>",
            f"<table><thead>{html_row(['parameter', 'value ± error'], 'th', sides)}</thead><tbody>",
            *(html_row(row, "td", sides) for row in rows),
            "</tbody></table>",
            f"<p>{'<br>'.join(map(html.escape, remarks))}</p>",
        ]
        return "\n".join(lines)


def problem_with_model(fit: CurveFitResult) -> Problem:
    """Return the problem of a fit, after checking that its model is there and is the same.

    A pickle holds only the name of a function, and another function may have that name by now.
    """
    problem = fit.__nl_problem__
    if problem.model.is_from_pickle:
        size = np.abs(problem.data.weighted_y).max()
        tolerance = STORED_MODEL_TOLERANCE
        residuals = problem.residuals(fit.x)
        if not np.allclose(residuals, fit.residuals, tolerance, tolerance * size, equal_nan=True):
            raise RuntimeError(
                "this needs the model, but the function of that name has changed since the fit "
                "was pickled: it no longer gives the stored residuals"
            )
    return problem


def _shaped(values: Vector, shape: tuple[int, ...]) -> Vector | float:
    return values.reshape(shape) if shape else float(values[0])
