"""A model and its data as a least-squares problem.

The residuals are (y − f(x))/σ. With errors in x, σ² is the effective variance

    σ_y² + Σ (σ_x · ∂f/∂x)²,

summed over the columns of x. It depends on the parameters and is minimised over with them. For a
straight line that gives the same fit as orthogonal distance regression.
"""

import contextlib
import itertools
import math
import pickle
from collections.abc import Callable, Mapping
from typing import Self, TypeAlias

import attrs
import numpy as np

from newton_lab.core.arrays import EPSILON, Array, Mask, Vector, seal
from newton_lab.core.fit import FitResult
from newton_lab.core.validation import real_array
from newton_lab.solver.fitting.data import Data
from newton_lab.solver.fitting.parameters import Parameters
from newton_lab.solver.least_squares import least_squares
from newton_lab.solver.minimize import DEFAULT_EPS
from newton_lab.solver.robust.losses import Loss

# The step for ∂f/∂x is this part of σ_x, so it suits any unit and any origin of x.
X_SIGMA_STEP = 1e-2
# A step of a difference is at least this part of the number that it changes, or rounding takes it.
LEAST_RELATIVE_STEP = 16 * EPSILON

Derivatives: TypeAlias = Callable[[object, Mapping[str, float]], Array]
"""A function of x and the parameters that returns ∂f/∂parameter, with a row for each point."""


@attrs.frozen(eq=False)
class Model:
    """The user's function `function(x, **parameters)`, and its derivatives if they are known."""

    function: Callable[..., object]
    derivatives: Derivatives | None = None


class StoredModel:
    """A holder of a model that can always be pickled and unpickled.

    A model that cannot be pickled is left out. One that can is unpickled only when it is needed,
    so that a result opens even in a program that lacks the model.
    """

    def __init__(self, model: Model | None, pickled: bytes | None = None) -> None:
        self._model, self._pickled = model, pickled

    @property
    def is_from_pickle(self) -> bool:
        return self._model is None or self._pickled is not None

    def get(self) -> Model:
        """Return the model, or raise an error that says why it is missing."""
        if self._model is not None:
            return self._model
        if self._pickled is None:
            raise RuntimeError(
                "this needs the model, which could not be pickled and was left out. To keep a "
                "model, define it with `def` at the top level of a module."
            )
        try:
            model: Model = pickle.loads(self._pickled)
        except Exception as error:
            raise RuntimeError(
                f"this needs the model, which the pickle names but this program lacks: {error}"
            ) from error
        self._model = model
        return model

    def __reduce__(self) -> tuple[type[Self], tuple[None, bytes | None]]:
        pickled = self._pickled
        if pickled is None and self._model is not None:
            with contextlib.suppress(Exception):  # an object may refuse with any exception
                pickled = pickle.dumps(self._model)
        return type(self), (None, pickled)

    def __deepcopy__(self, memo: object) -> Self:
        return self  # the default would go through __reduce__, and lose a lambda


@attrs.frozen(eq=False)
class Problem:
    """All that defines a fit. A vector of `values` has an entry for each parameter."""

    model: StoredModel
    data: Data
    parameters: Parameters
    loss: Loss | None

    def curve(self, columns: Array, values: Vector) -> Vector:
        """Return the model's values at the points, which have a row for each column of x."""
        named = dict(zip(self.parameters.names, values, strict=True))
        x, size = self.data.layout.arranged(seal(columns.view())), columns.shape[1]
        with np.errstate(all="ignore"):
            answer = self.model.get().function(x, **named)
        curve = real_array(answer, "the values of the model")
        if curve.shape not in ((), (size,), (size, 1)):
            raise ValueError(
                f"the model must return one value for each of the {size} points, "
                f"but returned the shape {curve.shape}"
            )
        return curve.ravel() if curve.ndim else np.full(size, curve)

    def deviations(self, values: Vector, curve: Vector) -> Vector | float:
        """Return the standard deviation of each y − f(x), where `curve` is f(x)."""
        sigma, x_sigma = self.data.sigma, self.data.x_sigma
        if sigma is None:
            return 1.0
        for index, deviations in enumerate(() if x_sigma is None else x_sigma):
            if deviations.any():
                sigma = np.hypot(sigma, deviations * self._slope(values, curve, index, deviations))
        return sigma

    def _slope(self, values: Vector, curve: Vector, index: int, deviations: Vector) -> Vector:
        """Return ∂f/∂x for one column, by a difference that is one-sided at the domain's edge."""
        x = self.data.x[index]
        step = np.maximum(X_SIGMA_STEP * deviations, LEAST_RELATIVE_STEP * np.abs(x))
        ends = []
        for moved in (x - step, x + step):
            columns = self.data.x.copy()
            columns[index] = moved
            there = self.curve(columns, values)
            ends.append(np.where(np.isfinite(there), [moved, there], [x, curve]))
        run, rise = ends[1] - ends[0]
        return np.where(deviations > 0, rise / run, 0.0)

    def residuals(self, values: Vector) -> Vector:
        """Return (y − f(x))/σ. It is NaN where σ overflows, which would pass for a perfect fit."""
        curve = self.curve(self.data.x, values)
        with np.errstate(all="ignore"):
            deviations = self.deviations(values, curve)
            residuals = (self.data.y - curve) / deviations
        if self.data.x_sigma is not None:
            residuals[np.isinf(deviations)] = math.nan
        return residuals

    def objective(self, values: Vector) -> float:
        """Return the sum that the fit minimises."""
        residuals = self.residuals(values)
        with np.errstate(all="ignore"):
            terms = self.loss.transformed(residuals) if self.loss else residuals
            return float(terms @ terms)

    def solve(self, start: Vector, varies: Mask, eps: float = DEFAULT_EPS) -> FitResult:
        """Return the result of `least_squares` in some parameters; the rest stay as in `start`."""
        function = _Residuals(self, start, varies)
        is_exact = self.model.get().derivatives is not None and self.data.x_sigma is None
        bounds = np.column_stack([self.parameters.lower, self.parameters.upper])[varies]
        return least_squares(
            function,
            start[varies],
            function.jacobian if is_exact else None,
            [(low, high) for low, high in bounds.tolist()] if np.isfinite(bounds).any() else None,
            loss=self.loss.name if self.loss else None,
            loss_scale=self.loss.scale if self.loss else None,
            known_deviations=self.data.sigma is not None,
            eps=eps,
        )

    def exact_derivatives(self, columns: Array, values: Vector) -> Array | None:
        """Return ∂f/∂parameter with a row for each point, or None if the model does not know it."""
        derivatives = self.model.get().derivatives
        named = dict(zip(self.parameters.names, values, strict=True))
        return derivatives(self.data.layout.arranged(columns), named) if derivatives else None


class _Residuals:
    """The residuals as a function of the parameters that vary. The solver reads `variables`."""

    def __init__(self, problem: Problem, values: Vector, varies: Mask) -> None:
        self._problem, self._values, self._varies = problem, values, varies
        self.variables = tuple(itertools.compress(problem.parameters.names, varies))

    def __call__(self, x: Vector) -> Vector:
        return self._problem.residuals(self._completed(x))

    def jacobian(self, x: Vector) -> Array:
        data = self._problem.data
        derivatives = self._problem.exact_derivatives(data.x, self._completed(x))
        assert derivatives is not None
        derivatives /= -1.0 if data.sigma is None else -data.sigma[:, None]
        return derivatives if self._varies.all() else derivatives[:, self._varies]

    def _completed(self, x: Vector) -> Vector:
        values = self._values.copy()
        values[self._varies] = x
        return values
