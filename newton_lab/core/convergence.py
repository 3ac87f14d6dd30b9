"""The observed order of convergence of a run."""

import math
from typing import Literal

import attrs
import numpy as np

from newton_lab.core.arrays import VectorLike, norm
from newton_lab.core.steps import Steps
from newton_lab.core.validation import as_point


@attrs.frozen
class ConvergenceOrder:
    """How the errors fell at the end of a run: about e ← ratio·e^order."""

    kind: Literal["unknown", "sublinear", "linear", "superlinear", "quadratic"]
    order: float = math.nan
    ratio: float = math.nan

    def __str__(self) -> str:
        return f"linear ({self.ratio:.3g})" if self.kind == "linear" else self.kind


def convergence_order(steps: Steps, *, minimum: VectorLike | None = None) -> ConvergenceOrder:
    """Classify the end of a run, from the distances to `minimum` or else from the step lengths.

    It is "unknown" if the run is too short to tell, or if its errors did not fall.
    """
    errors, floor = steps.lengths, 1e-13 * max(norm(steps.points[-1]), 1e-3 * norm(steps.start))
    if minimum is not None:
        point = as_point(minimum, "minimum")
        if point.shape != steps.start.shape:
            raise ValueError(f"minimum must have shape {steps.start.shape}, got {point.shape}")
        if steps.is_complete:
            errors = np.linalg.norm(steps.points - point, axis=1)
    errors = errors[errors > floor]
    if errors.size:
        # What follows the least error is rounding; so is a last gain weaker than the one before.
        errors = errors[: int(errors.argmin()) + 1]
    gains = -np.diff(np.log(errors))
    while gains.size > 2 and gains[-2] > 4 and gains[-1] < gains[-2]:
        gains = gains[:-1]
    if gains.size < 2 or gains.sum() < 1:
        return ConvergenceOrder("unknown")
    if gains[-1] > 3 and gains[-2] > 0:
        recent = gains[-3:] if gains.size > 2 and gains[-3] > 1 else gains[-2:]
        orders = recent[1:] / recent[:-1]
        if orders.min() > 1.5 and orders.mean() > 1.75:
            return ConvergenceOrder("quadratic", float(orders.mean()), math.exp(-gains[-1]))
    # Pairs of steps smooth out a zigzag.
    half = max(1, gains.size // 2) if gains.size < 4 else gains.size // 4 * 2
    rate, last = float(gains[-half:].mean()), float(gains[-min(half, 2) :].mean())
    before = float(gains[-2 * half : -min(half, 2)].mean())
    if last > 2 and last > 1.4 * before:
        order = min(1.75, (last / max(before, 1.0)) ** (1 / min(gains.size / 2, 3)))
        return ConvergenceOrder("superlinear", order, math.exp(-last))
    if rate <= 0:
        return ConvergenceOrder("unknown")
    # Errors like k^(−a) gain a/k a step, so the second half of the run gains a·ln 2 in all.
    earlier = float(gains[-2 * half : -half][half // 2 :].mean())
    slows = half >= 20 and rate < 0.7 * earlier and rate * half < 3
    return ConvergenceOrder("sublinear" if slows else "linear", 1.0, math.exp(-rate))
