"""Solve a strictly convex quadratic programme by the dual method of Goldfarb and Idnani.

    minimise gᵀd + dᵀBd/2  subject to  low ≤ A·d ≤ high

With B⁻¹ = T·Tᵀ and d = T·w, the task is to project w₀ = −Tᵀg on the polyhedron
low ≤ (A·T)·w ≤ high. The method keeps w at the projection of w₀ on the rows that are active, with
multipliers of the right sign, and adds one violated row after another. An active row whose
multiplier falls to zero on the way is dropped. So the method needs no feasible start, and it
notices when the rows are inconsistent.

A consists of the constraints' normals and, below them, the identity, whose rows carry the bounds.
The normals should have length 1, because the tolerances below are distances in d.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from newton_lab.core.arrays import Array, Vector, largest, norm

# A row is violated if it is missed by more than this part of the step's length.
VIOLATION_TOLERANCE = 1e-11
# However short the step, a row that is missed by no more than this is met.
QP_ROUNDING = 1e-14
# A row that lies within this distance of the span of the active rows depends on them. Rows that
# come from forward differences are no more exact than that.
DEPENDENCE_TOLERANCE = 1e-7
# A dependent row is redundant if it is missed by no more than this part of the step's length.
REDUNDANCY_TOLERANCE = 1e-6
# In exact arithmetic the method ends. This many additions for each row end a cycle of rounding.
MAX_ADDITIONS_PER_ROW = 10


class Solution(NamedTuple):
    """The minimiser d, and multipliers with g + B·d = Aᵀ·multipliers.

    A multiplier is positive at a row's lower limit, and negative at its upper one.
    """

    step: Vector
    multipliers: Vector


def solve_qp(
    factor: Array, gradient: Vector, normals: Array, limits: Array, guess: Vector | None = None
) -> Solution | None:
    """Return the solution, or None if no step meets all the rows or rounding causes a cycle.

    `factor` is T, and `limits` holds the vectors low and high. `guess` may hold the multipliers of
    a similar programme, whose active rows are then the first to be tried.
    """
    active = _ActiveSet(factor, gradient, normals, limits)
    if guess is not None and guess.any():
        active.start_from(guess)
    for _ in range(MAX_ADDITIONS_PER_ROW * limits.shape[1]):
        step = factor @ active.w
        values = np.concatenate([normals @ step, step])
        violations = np.maximum(limits[0] - values, values - limits[1])
        violations[active.indices + active.redundant] = 0
        is_violated = violations > QP_ROUNDING + VIOLATION_TOLERANCE * largest(step)
        if not is_violated.any():
            return Solution(step, active.signed_multipliers())
        # Equalities are never dropped, so it saves work to add them first.
        equalities = is_violated & active.is_equality
        row = int(np.where(equalities if equalities.any() else is_violated, violations, 0).argmax())
        sign = 1.0 if values[row] < limits[0, row] else -1.0
        is_nearly_met = violations[row] < 100 * QP_ROUNDING + REDUNDANCY_TOLERANCE * largest(step)
        if not active.add(row, sign, violations[row], is_nearly_met):
            return None
    return None


class _ActiveSet:
    """The active rows, with the projection `w` of w₀ on them.

    A normal is a row of A·T at length 1, turned so that it points into the feasible side. With N
    for the active normals, `_basis` has orthonormal rows that span them, and `_inverse` is the
    matrix P with Pᵀ·N = `_basis`.
    """

    def __init__(self, factor: Array, gradient: Vector, normals: Array, limits: Array) -> None:
        self._transformed = np.concatenate([normals @ factor, factor])
        lengths = np.sqrt(np.einsum("ij,ij->i", self._transformed, self._transformed))
        lengths[lengths == 0] = 1
        self._constraints, self._limits, self._lengths = normals, limits, lengths
        self._signs = np.ones(lengths.size)
        self.is_equality = limits[0] == limits[1]
        self.indices: list[int] = []
        self.redundant: list[int] = []
        self._basis: Array = np.empty((0, gradient.size))
        self._inverse: Array = np.empty((0, 0))
        self._multipliers: Vector = np.empty(0)
        self.w = self._unconstrained = -gradient @ factor

    def signed_multipliers(self) -> Vector:
        """Return a multiplier for every row of A, in the convention of `Solution`."""
        multipliers = np.zeros(self._signs.size)
        multipliers[self.indices] = self._multipliers
        return np.asarray(multipliers * self._signs / self._lengths)

    def start_from(self, guess: Vector) -> None:
        """Activate the rows that have a multiplier in `guess`, and drop those that do not hold."""
        self._signs = np.where(guess < 0, -1.0, 1.0)
        indices = np.flatnonzero((guess != 0) & np.isfinite(self._chosen_limits()))
        if not 0 < indices.size <= self.w.size:
            return
        basis, triangle = np.linalg.qr(self._normals(indices).T)
        if np.abs(triangle.diagonal()).min() < math.sqrt(DEPENDENCE_TOLERANCE):
            return
        self.indices, self._basis, self._inverse = (
            indices.tolist(),
            basis.T,
            np.linalg.inv(triangle),
        )
        self._project()
        while (signed := self._multipliers * ~self.is_equality[self.indices]).min(initial=0) < 0:
            self._drop(int(signed.argmin()))
            self._project()

    def add(self, row: int, sign: float, violation: float, is_nearly_met: bool) -> bool:
        """Make a violated row hold. Return False if it contradicts the active rows."""
        self._signs[row] = sign
        normal, distance = self._normals([row])[0], violation / self._lengths[row]
        while True:
            # The normal is Nᵀ·weights + rest. While its own multiplier grows by t, w moves by
            # t·rest, and the other multipliers fall by t·weights.
            weights, rest = self._split(normal)
            is_dependent = self._is_dependent(row, weights, rest)
            if is_dependent and is_nearly_met:
                self.redundant.append(row)
                return True
            to_reach_row = math.inf if is_dependent else distance / rest.dot(rest)
            to_reach_zero = np.full(weights.size, math.inf)
            can_fall = (weights > 100 * QP_ROUNDING) & ~self.is_equality[self.indices]
            np.divide(np.maximum(self._multipliers, 0), weights, to_reach_zero, where=can_fall)
            t = min(to_reach_row, to_reach_zero.min(initial=math.inf))
            if not t < math.inf:
                return False
            if t == to_reach_row:
                self._append(row, weights, rest)
                self._project()
                return True
            self._multipliers = self._multipliers - t * weights
            distance, is_nearly_met = distance - t * rest.dot(rest), False
            self._drop(int(to_reach_zero.argmin()))

    def _normals(self, indices: Sequence[int] | NDArray[np.intp]) -> Array:
        """Return the normals of these rows."""
        return np.asarray(self._transformed[indices] * (self._signs / self._lengths)[indices, None])

    def _chosen_limits(self) -> Vector:
        """Return the limit of each row on the side that its sign stands for."""
        return np.asarray(np.where(self._signs > 0, self._limits[0], self._limits[1]))

    def _split(self, normal: Vector) -> tuple[Vector, Vector]:
        """Return the weights of the active normals in a vector, and its part across them."""
        along = self._basis @ normal
        rest = normal - along @ self._basis
        again = self._basis @ rest  # one pass of Gram–Schmidt leaves rounding errors along them
        return self._inverse @ (along + again), rest - again @ self._basis

    def _is_dependent(self, row: int, weights: Vector, rest: Vector) -> bool:
        """Return whether the row is a combination of the active ones.

        That is asked of A itself, since an ill-conditioned T distorts the angles between rows.
        """
        if norm(rest) < 10 * QP_ROUNDING:
            return True
        in_a, count = self._signs / self._lengths, len(self._constraints)
        parts = np.zeros(in_a.size)
        parts[self.indices], parts[row] = weights * in_a[self.indices] / in_a[row], -1
        return norm(parts[:count] @ self._constraints + parts[count:]) < DEPENDENCE_TOLERANCE

    def _append(self, row: int, weights: Vector, rest: Vector) -> None:
        count, length = len(self.indices), norm(rest)
        inverse = np.zeros((count + 1, count + 1))
        inverse[:count, :count] = self._inverse
        inverse[:count, count], inverse[count, count] = -weights / length, 1 / length
        self._basis, self._inverse = np.concatenate([self._basis, rest[None] / length]), inverse
        self.indices.append(row)

    def _drop(self, position: int) -> None:
        """Release the active row at this position.

        Its row of P gives the direction in the span that is orthogonal to all other normals. A
        Householder reflection makes that the last vector of the basis, which is then cut off.
        """
        mirror = self._inverse[position].copy()
        mirror[-1] += math.copysign(norm(mirror), mirror[-1])
        mirror *= math.sqrt(2) / norm(mirror)
        self._basis = self._basis[:-1] - np.outer(mirror[:-1], mirror @ self._basis)
        inverse = np.delete(self._inverse, position, axis=0)
        self._inverse = inverse[:, :-1] - np.outer(inverse @ mirror, mirror[:-1])
        self._multipliers = np.delete(self._multipliers, position)
        del self.indices[position]
        self.redundant = []

    def _project(self) -> None:
        """Compute `w` and the multipliers afresh, so that rounding errors do not add up.

        The second pass is a step of iterative refinement: w₀ is huge where B is nearly singular.
        """
        indices = np.array(self.indices, dtype=np.intp)
        normals = self._normals(indices)
        targets = (self._signs * self._chosen_limits() / self._lengths)[indices]
        self.w, self._multipliers = self._unconstrained, np.zeros(indices.size)
        for _ in range(2):
            move = (targets - normals @ self.w) @ self._inverse
            self.w = self.w + move @ self._basis
            self._multipliers = self._multipliers + self._inverse @ move
