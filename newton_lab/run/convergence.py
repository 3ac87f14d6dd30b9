"""The observed order of convergence of a run."""

import math
from typing import Literal

import attrs
import numpy as np

from newton_lab.core.arrays import Vector, VectorLike, norm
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
    return _classify(errors[errors > floor])


def _classify(errors: Vector) -> ConvergenceOrder:
    if errors.size:  # what follows the least error is rounding
        errors = errors[: int(errors.argmin()) + 1]
    # Depth is the logarithm of how far the error has fallen; order q multiplies it by q a step.
    depths = np.log(errors.max(initial=0) / errors)
    gains = np.diff(depths)
    while gains.size > 2 and gains[-2] > 4 and gains[-1] < gains[-2] / 2:  # a step into rounding
        gains, depths = gains[:-1], depths[:-1]
    if gains.size < 2 or depths[-1] - depths[0] < 1:
        return ConvergenceOrder("unknown")
    order = math.sqrt(depths[-1] / max(depths[-3], 1.0))
    # The gains must double too, over the last step or the last two.
    doubles = gains[-1] > min(1.7 * gains[-2], 1.7**2 * gains[-3:][0])
    if order >= 1.75 and doubles and gains[-1] > max(3, 1.3 * gains[-2]) and gains[-2] > 0:
        return ConvergenceOrder("quadratic", order, math.exp(-gains[-1]))
    # Pairs of steps smooth out a zigzag.
    half = 1 if gains.size < 4 else gains.size // 4 * 2
    rate, last = float(gains[-half:].mean()), float(gains[-min(half, 2) :].mean())
    if order > 1.15 and last > max(2, 1.4 * float(gains[-2 * half : -min(half, 2)].mean())):
        return ConvergenceOrder("superlinear", order, math.exp(-last))
    if rate <= 0:
        return ConvergenceOrder("unknown")
    # Errors like k^(−a) gain a/k a step, so the second half of the run gains a·ln 2 in all.
    earlier = float(gains[-2 * half : -half][half // 2 :].mean())
    slows = half >= 20 and rate < 0.7 * earlier and rate * half < 3
    return ConvergenceOrder("sublinear" if slows else "linear", 1.0, math.exp(-rate))
