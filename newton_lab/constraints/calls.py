"""Call the user's constraints, and read their answers as one vector c(x) and its Jacobian."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from newton_lab.constraints.constraint import Constraint, LinearMap, limits_of
from newton_lab.core.arrays import Array, Mask, Vector, seal
from newton_lab.evaluation.answers import Undefined, as_real, ask

# The matrices are dense, and the work of an iteration grows with the cube of their size.
MAX_CONSTRAINED_VARIABLES = 2000
# For the same reason, the constraints may return this many values in all.
MAX_CONSTRAINT_VALUES = 5000
# The values of c are remembered at this many points, enough for one test of a minimiser.
REMEMBERED_POINTS = 512


class ConstraintCalls:
    """The constraints of one run. Each value that a constraint returns is one row of c.

    The first call is made at the start, and fixes the number of rows. As for f, any exception gets
    through at the start, and elsewhere an overflow or a domain error gives NaN.
    """

    def __init__(self, constraints: Sequence[Constraint], start: Vector) -> None:
        self._constraints, self._start = constraints, start
        self._labels = [c.name or f"constraint {i}" for i, c in enumerate(constraints)]
        first = [self._read(i, start) for i in range(len(constraints))]
        self._sizes = [values.size for values in first]
        if sum(self._sizes) > MAX_CONSTRAINT_VALUES:
            raise ValueError(
                f"the constraints have {sum(self._sizes):,} values, but their matrices are dense, "
                f"so the limit is {MAX_CONSTRAINT_VALUES:,}"
            )
        self.limits = seal(np.hstack([np.empty((2, 0)), *map(self._limits, range(len(first)))]))
        self.has_jacobian: Mask = np.repeat(
            np.array([c.jacobian is not None for c in constraints], dtype=bool), self._sizes
        )
        self.names: list[str] = [
            label if size == 1 else f"{label}[{k}]"
            for label, size in zip(self._labels, self._sizes, strict=True)
            for k in range(size)
        ]
        self._known = {start.tobytes(): seal(np.concatenate([np.empty(0), *first]))}

    def values(self, x: Vector) -> Vector:
        """Return c(x), with NaN where a constraint is undefined."""
        key = x.tobytes()
        if key not in self._known:
            if len(self._known) == REMEMBERED_POINTS:
                del self._known[next(iter(self._known))]
            parts = [self._values_of(i, x) for i in range(len(self._sizes))]
            self._known[key] = seal(np.concatenate([np.empty(0), *parts]))
        return self._known[key]

    def supplied_jacobian(self, x: Vector) -> Array:
        """Return the rows of the Jacobian for which `has_jacobian` is true."""
        blocks = [
            constraint.function.matrix
            if isinstance(constraint.function, LinearMap)
            else self._jacobian_of(i, constraint.jacobian, x)
            for i, constraint in enumerate(self._constraints)
            if constraint.jacobian is not None
        ]
        return np.concatenate([np.empty((0, x.size)), *blocks])

    def violations(self, values: Vector) -> Vector:
        """Return how far each of these values of c lies outside its limits."""
        below, above = self.limits[0] - values, values - self.limits[1]
        return np.asarray(np.maximum(np.maximum(below, above), 0))

    def named(self, chosen: Mask) -> tuple[str, ...]:
        """Return the names of the chosen rows."""
        return tuple(self.names[i] for i in np.flatnonzero(chosen))

    def _limits(self, i: int) -> Array:
        limits, size = limits_of(self._constraints[i]), self._sizes[i]
        if limits.shape[1] not in (1, size):
            raise ValueError(
                f"{self._labels[i]} has limits for {limits.shape[1]} values, but returns {size}"
            )
        return np.broadcast_to(limits, (2, size))

    def _read(self, i: int, x: Vector) -> Vector:
        """Return the answer of constraint i as a vector, which is one NaN if it is undefined."""
        label, at_start = self._labels[i], x is self._start
        answer = ask(self._constraints[i].function, at_start, x.copy())
        if isinstance(answer, Undefined):
            return np.array([math.nan])
        if answer is None:
            raise TypeError(f"{label} must return numbers, but returned None; is `return` missing?")
        if at_start and np.asarray(answer, dtype=getattr(answer, "dtype", None)).dtype == bool:
            raise TypeError(
                f"{label} returned True or False. Return the quantity itself, and give its limits "
                "as `low` and `high`."
            )
        return as_real(answer, label, at_start).ravel()

    def _values_of(self, i: int, x: Vector) -> Vector:
        if isinstance(function := self._constraints[i].function, LinearMap):
            return function(x)
        values, size = self._read(i, x), self._sizes[i]
        if values.size == size:
            return values
        if values.size == 1 and not np.isfinite(values[0]):
            return np.full(size, math.nan)
        raise ValueError(
            f"{self._labels[i]} changed its number of values from {size} to {values.size}"
        )

    def _jacobian_of(self, i: int, jacobian: Callable[[Vector], object], x: Vector) -> Array:
        subject, shape = f"the Jacobian of {self._labels[i]}", (self._sizes[i], x.size)
        answer = ask(jacobian, x is self._start, x.copy())
        if isinstance(answer, Undefined):
            return np.full(shape, math.nan)
        dense = answer.toarray() if hasattr(answer, "toarray") else answer
        matrix = as_real(dense, subject, x is self._start)
        is_vector = matrix.ndim < 2 and 1 in shape and matrix.size == math.prod(shape)
        if matrix.shape != shape and not is_vector:
            raise ValueError(
                f"{subject} must have a row for each value and a column for each variable: "
                f"expected the shape {shape}, got {matrix.shape}"
            )
        return matrix.reshape(shape)
