"""A function given as text."""

import functools
import math
from collections.abc import Callable, Mapping

import numpy as np

from newton_lab.core.arrays import Array, Function, Vector, VectorLike
from newton_lab.core.text import shortened
from newton_lab.core.validation import require_callable, require_real
from newton_lab.lab.formula import derivatives
from newton_lab.lab.formula.reader import plain_name, read
from newton_lab.lab.formula.tree import evaluate, substituted
from newton_lab.lab.formula.writing import definition


class Formula:
    """A function from text such as `100(y - x²)² + (1 - x)²`; docs/formulas.md has the grammar.

    `variables` are in the order of a leading `f(x, y) =`, else alphabetical with numbers in
    numeric order. `constants` gives values to names that are no variables, as in `{"L": 10}`.
    Text that cannot be read raises `FormulaError`, which points at the place.
    """

    def __init__(self, text: str, *, constants: Mapping[str, float] | None = None) -> None:
        if not isinstance(text, str):
            raise TypeError(f"a formula must be text, got {text!r:.60}")
        numbers = _as_constants({} if constants is None else constants)
        self._written, variables = read(text, numbers)
        for name in numbers:
            if substituted(self._written, {name: 0.0}) == self._written:
                raise ValueError(
                    f"the constant {name!r} does not occur in the formula, which was read as "
                    + shortened(definition(self._written, variables), 300)
                )
        self._tree = substituted(self._written, numbers) if numbers else self._written
        self._constants = numbers
        self.text: str = text
        self.variables: tuple[str, ...] = variables

    @property
    def constants(self) -> dict[str, float]:
        """The value of each constant, by its name."""
        return dict(self._constants)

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
                + shortened(definition(self._written, self.variables), 300)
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

    def __reduce__(self) -> tuple[Callable[[str], "Formula"], tuple[str]]:
        given = self._constants
        return functools.partial(Formula, constants=given) if given else Formula, (self.text,)

    def __repr__(self) -> str:
        constants = f", constants={self._constants}" if self._constants else ""
        return f"Formula({self.text!r}{constants})"


def _as_constants(constants: Mapping[str, float]) -> dict[str, float]:
    if not isinstance(constants, Mapping):
        raise TypeError(f"constants must map names to numbers, got {constants!r:.60}")
    if len(set(map(plain_name, constants))) < len(constants):
        raise ValueError(
            f"two of the constants {', '.join(constants)} have one name: letter case does not count"
        )
    numbers = {
        name.strip(): float(require_real(f"the constant {name}", value))
        for name, value in constants.items()
    }
    if not all(map(math.isfinite, numbers.values())):
        raise ValueError(f"constants must be finite, got {numbers}")
    return numbers


def as_function(function: Function | str) -> Function:
    """Return the function itself, or the `Formula` that a text stands for."""
    if isinstance(function, str):
        return Formula(function)
    require_callable("function", function)
    return function
