"""The principal axes of a model, and differences along them."""

from typing import NamedTuple

import numpy as np

from newton_lab.core.arrays import EPSILON, Array, Mask, Vector
from newton_lab.evaluation.differences import central_change
from newton_lab.evaluation.evaluator import Evaluator
from newton_lab.evaluation.stencils import axis_steps, beside, either_side

# A step shorter than this part of x is changed by over a thousandth when it is rounded.
SHORTEST_STEP = 1e3 * EPSILON


def restricted(root: Array, held: Mask) -> Array:
    """The root of the same model, for the steps that leave the `held` variables alone."""
    columns = root[:, held & root.any(axis=0)]
    if not columns.size:
        return root
    turn, spans, _ = np.linalg.svd(columns / np.abs(columns).max(axis=0))
    rank = int(np.count_nonzero(spans > EPSILON * spans[0]))
    return np.asarray(turn.T[rank:] @ root * ~held)


class Frame(NamedTuple):
    """Directions, one a row, that are orthonormal in the variables divided by `sizes`.

    The model rises by t²/2 at t·spans[i] along direction i. Along these axes each difference can
    have the step that suits it; along x's own, the error grows with the condition number.
    """

    sizes: Vector
    units: Array
    spans: Vector

    @staticmethod
    def of(root: Array, sizes: Vector) -> "Frame":
        """For the inverse Hessian rootᵀ·root."""
        _, spans, units = np.linalg.svd(root / sizes, full_matrices=False)
        units *= root.any(axis=0)  # rounding must not stir a variable that stands still
        return Frame(sizes, units, np.maximum(spans, EPSILON * spans[:1]))

    @property
    def axes(self) -> Array:
        return self.units * self.sizes * self.spans[:, None]

    @property
    def curvatures(self) -> Vector:
        """The Hessian's diagonal."""
        return np.asarray(((self.units / self.sizes / self.spans[:, None]) ** 2).sum(axis=0))

    def gradient(
        self, evaluator: Evaluator, x: Vector, multiple: float, longest: float, is_central: bool
    ) -> Vector:
        """Differences over this multiple of each span, but over no more than `longest`."""
        fun, steps = evaluator.value(x), np.clip(multiple * self.spans, SHORTEST_STEP, longest)
        moves, box = self.units * self.sizes * steps[:, None], evaluator.box
        if (
            box.bounds is not None
            and (near := np.abs(moves).max(axis=0, initial=0) > box.clearance(x)).any()
        ):
            # Beside a bound an oblique step may leave the box in both senses.
            rest = Frame.of(restricted(self.axes, near), self.sizes)
            gradient = rest.gradient(evaluator, x, multiple, longest, is_central)
            lengths = np.clip(
                multiple / np.sqrt(self.curvatures) / self.sizes, SHORTEST_STEP, longest
            )
            h = (box.move(x, box.inward(x, lengths * self.sizes)) - x)[near]
            changes = beside(evaluator, x, axis_steps(x.size, np.flatnonzero(near), h)) - fun
            gradient[near] = np.where(np.isfinite(changes / h), changes / h, 0.0)
            return gradient
        if is_central:
            changes = central_change(fun, *either_side(evaluator, x, moves))
        else:
            changes = beside(evaluator, x, moves) - fun
            if (outside := np.isinf(changes)).any():
                changes[outside] = fun - beside(evaluator, x, -moves[outside])
        return (changes / steps) @ self.units / self.sizes
