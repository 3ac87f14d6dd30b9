"""A function given as text."""

import numpy as np

from newton_lab.core.arrays import Array, Function, Vector, VectorLike
from newton_lab.core.text import shortened
from newton_lab.core.validation import require_callable
from newton_lab.lab.formula import derivatives
from newton_lab.lab.formula.reader import read
from newton_lab.lab.formula.tree import evaluate
from newton_lab.lab.formula.writing import definition


class Formula:
    """A function from text such as `100(y - x²)² + (1 - x)²`; docs/formulas.md has the grammar.

    `variables` are in the order of a leading `f(x, y) =`, else alphabetical with numbers in
    numeric order. Raises `FormulaError`, which points at the place.
    """

    def __init__(self, text: str) -> None:
        if not isinstance(text, str):
            raise TypeError(f"a formula must be text, got {text!r:.60}")
        self._tree, variables = read(text)
        self.text: str = text
        self.variables: tuple[str, ...] = variables

    def __call__(self, x: VectorLike) -> np.float64 | Vector:
        """The value at a point, or at each row of an array; NaN outside the domain."""
        points = self._points(x)
        columns = points.astype(np.result_type(points, np.float64)).T
        with np.errstate(all="ignore"):
            value = evaluate(self._tree, dict(zip(self.variables, columns, strict=True)))
        return value if points.ndim == 1 else np.broadcast_to(value, columns.shape[1:]).T

    def gradient(self, x: VectorLike) -> Vector:
        """The gradient at a point, exact to rounding.

        It is NaN where f is. At a kink it is the mean of two opposite sides.
        """
        return derivatives.gradient(self._tree, self.variables, self._real_point(x))

    def hessian(self, x: VectorLike) -> Array:
        """The symmetric matrix of second derivatives at a point, on the terms of `gradient`."""
        return derivatives.hessian(self._tree, self.variables, self._real_point(x))

    def _points(self, x: VectorLike) -> Array:
        points = np.atleast_1d(x)
        if points.shape[-1] != len(self.variables):
            raise ValueError(
                f"the formula has {len(self.variables)} variables ({', '.join(self.variables)}), "
                f"but the point has {points.shape[-1]} coordinates; it was read as "
                + shortened(definition(self._tree, self.variables), 300)
            )
        return points

    def _real_point(self, x: VectorLike) -> Vector:
        point = self._points(x)
        if point.ndim != 1 or np.iscomplexobj(point):
            raise ValueError(
                "derivatives are taken at one real point, "
                f"got an array of {point.dtype} with shape {point.shape}"
            )
        return point.astype(np.float64)

    def __reduce__(self) -> tuple[type["Formula"], tuple[str]]:
        return Formula, (self.text,)

    def __repr__(self) -> str:
        return f"Formula({self.text!r})"


def as_function(function: Function | str) -> Function:
    """Return the function itself, or the `Formula` that a text stands for."""
    if isinstance(function, str):
        return Formula(function)
    require_callable("function", function)
    return function
