"""Differences that follow the shape and the noise of f."""

import attrs
import numpy as np

from newton_lab.core.arrays import EPSILON, Vector
from newton_lab.evaluation.differences import CentralDifferences, central_change, gradient_at
from newton_lab.evaluation.objective import Objective
from newton_lab.evaluation.stencils import either_side
from newton_lab.models.local import Frame


@attrs.frozen(kw_only=True)
class AdaptiveDifferences(CentralDifferences):
    """Differences along the axes of the estimated Hessian, each with the step that suits it.

    Along x's own axes, the error in f grows with the condition number; along these it stays near
    the noise. `noise` was measured where f was `noise_at`. Without a frame they are central ones.
    """

    frame: Frame | None = None
    noise: float = 0.0
    noise_at: float = 0.0
    is_central: bool = False

    def _gradient(self, objective: Objective, x: Vector) -> Vector:
        frame = self.frame
        if frame is None or frame.curvatures is None:
            return gradient_at(objective.evaluator, x)
        fun = objective.value(x)
        # The noise in a sum of squares falls with its root.
        fading = min(1.0, abs(fun / self.noise_at)) ** 0.5 if self.noise_at else 1.0
        noise = max(self.noise * fading, EPSILON * abs(fun))
        signal = (1e3 if self.is_central else 10) * noise
        steps = np.clip(np.sqrt(signal / frame.curvatures), 1e-8, 1e-2 if self.noise else 1e-5)
        moves = frame.directions * steps[:, None]
        if self.is_central:
            up, down = either_side(objective, x, moves)
            return frame.gradient(central_change(fun, up, down) / steps)
        changes = objective.values(x + moves) - fun
        if (outside := np.isinf(changes)).any():
            steps[outside] *= -1
            changes[outside] = objective.values(x - moves[outside]) - fun
        return frame.gradient(changes / steps)
