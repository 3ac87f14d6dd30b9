"""Compute Newton's step from the user's Hessian H, for use in a line search.

With few variables H is diagonalised, and negative eigenvalues are made positive. With more, the
step is solved for by elimination if H is a positive definite array, and otherwise by conjugate
gradients. An L-BFGS model is updated alongside. It preconditions the solve, and gives the step
where Newton's does not lead downhill. Variables that the gradient pushes against a bound stay put.
"""

from collections.abc import Callable

import numpy as np

from newton_lab.core.arrays import EPSILON, Array, Vector, largest, symmetric
from newton_lab.evaluation.box import Box
from newton_lab.evaluation.operator import Curvature
from newton_lab.models.bfgs import FactoredBfgs
from newton_lab.models.krylov import conjugate_gradients
from newton_lab.models.lbfgs import Lbfgs
from newton_lab.models.model import Iterate
from newton_lab.models.quadratic import diagonalised

# Up to this many variables, diagonalising H takes less time than the L-BFGS steps that it saves.
MAX_DIAGONALISED_SIZE = 60
# Products with a matrix cost no evaluations of f, so the solve reduces its residual by this factor.
NEWTON_CG_TOLERANCE = 1e-4
# A solve takes at most this many products with a matrix.
MAX_MATRIX_PRODUCTS = 500
# If the line search takes less than this fraction of a solved step, L-BFGS gives the next step.
MIN_NEWTON_STEP_FRACTION = 1e-3


class NewtonModel:
    """The inverse of the Hessian that the function `hessian` returns for each x."""

    def __init__(self, hessian: Callable[[Vector], Curvature], lbfgs: Lbfgs) -> None:
        self._hessian, self._lbfgs = hessian, lbfgs
        self._jacobi: Vector | None = None  # 1/Hᵢᵢ, if that is known and positive
        self._solved_length, self._was_misleading = 0.0, False

    @property
    def diagonal(self) -> Vector:
        """Return an estimate of the diagonal of H⁻¹."""
        return self._lbfgs.diagonal if self._jacobi is None else self._jacobi

    def times(self, vector: Vector) -> Vector:
        """Return a cheap approximation of H⁻¹·vector, which serves as a preconditioner."""
        return self._lbfgs.times(vector) if self._jacobi is None else self._jacobi * vector

    def step(self, here: Iterate, box: Box) -> Vector:
        """Return Newton's step, or the step of L-BFGS where Newton's is of no use."""
        fallback, self._solved_length = self._lbfgs.step(here, box), 0.0
        if self._was_misleading:
            return fallback
        hessian = self._hessian(here.x)
        diagonal = hessian.diagonal()
        self._jacobi = 1 / diagonal if diagonal is not None and (diagonal > 0).all() else None
        if here.x.size <= MAX_DIAGONALISED_SIZE:
            step = _convexified_step(hessian.dense(), here, box)
        else:
            free = (~box.held(here.x, here.gradient)).astype(np.float64)
            step = self._solved_step(hessian, here.gradient, free)
            step[box.held(here.x, -step)] = 0
            self._solved_length = largest(box.move(here.x, step) - here.x)
        return step if step.dot(here.gradient) < 0 else fallback

    def update(self, s: Vector, y: Vector) -> None:
        """Update the L-BFGS model, given that the step s changed the gradient by y."""
        self._lbfgs.update(s, y)
        self._was_misleading = largest(s) < MIN_NEWTON_STEP_FRACTION * self._solved_length

    def _solved_step(self, hessian: Curvature, gradient: Vector, free: Vector) -> Vector:
        """Return the solution p of H·p = −gradient in the variables for which `free` is 1.

        If conjugate gradients meet negative curvature, their last iterate is returned.
        """
        if hessian.array is not None and self._jacobi is not None:
            scale = np.sqrt(self._jacobi) * free
            matrix = hessian.array * scale * scale[:, None] + np.diag(1 - free)
            if _is_definite(matrix):
                return np.asarray(scale * np.linalg.solve(matrix, -scale * gradient))
        return conjugate_gradients(
            lambda v: free * hessian(v),
            -free * gradient,
            NEWTON_CG_TOLERANCE,
            MAX_MATRIX_PRODUCTS,
            lambda v: free * self.times(v),
        ).x


def _convexified_step(hessian: Array, here: Iterate, box: Box) -> Vector:
    """Return Newton's step within the bounds, after making the Hessian positive definite.

    The step is zero if the Hessian is not finite. The model's `axes` are a factor F of the inverse
    Hessian FᵀF, from which `FactoredBfgs` computes a step that stays within the bounds.
    """
    steps = np.diag(here.x_scale)[~box.held(here.x, here.gradient)]
    matrix, gradient = symmetric(steps @ hessian @ steps.T), steps @ here.gradient
    if not gradient.any():
        return 0 * here.x
    floor, rounding = EPSILON * largest(gradient), EPSILON * len(steps)
    if (model := diagonalised(steps, gradient, matrix, floor, error=rounding, change=0)) is None:
        return 0 * here.x
    return FactoredBfgs(model.convexified(here.x_scale).axes).step(here, box)


def _is_definite(matrix: Array) -> bool:
    """Return whether a matrix with a unit diagonal is positive definite beyond rounding."""
    try:
        return bool(np.linalg.cholesky(matrix).diagonal().min() ** 2 > EPSILON * len(matrix))
    except np.linalg.LinAlgError:
        return False
