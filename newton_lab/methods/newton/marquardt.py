from collections.abc import Iterator

import attrs
import numpy as np

from newton_lab.core import validation
from newton_lab.core.arrays import EPSILON, Vector, largest, norm, symmetric
from newton_lab.core.matrix import FullMatrix
from newton_lab.core.steps import Step
from newton_lab.methods.newton.base import AbstractNewtonMethod


@attrs.define(slots=False, eq=False)
class MarquardtMethod(AbstractNewtonMethod):
    """(H + μI)·p = −g: a short gradient step while μ is large, and Newton's as μ falls (1963).

    μ starts at `damping`, by default H's largest entry. A step that lowers f multiplies it by
    `shrink`; a trial that does not divides it, and is no iteration. μ is kept large enough for
    H + μI to be positive definite, so p leads downhill. Newton from afar, with no line search.
    """

    damping: float | None = attrs.field(default=None, kw_only=True, validator=validation.positive)
    shrink: float = attrs.field(default=0.25, kw_only=True, validator=validation.fraction)
    __mu: float | None = attrs.field(default=None, init=False, repr=False)

    def before_each_run(self) -> None:
        self.__mu = None

    def get_direction(
        self, hesse_matrix: FullMatrix, gradient: Vector, eps: float, default_p: Vector
    ) -> Vector:
        h = np.nan_to_num(symmetric(np.asarray(hesse_matrix)), posinf=0, neginf=0)
        mu = self.__mu or self.damping or largest(h) or norm(gradient) or 1.0
        # Twice the most negative curvature turns it into its mirror image; a μ below
        # H's rounding error would change nothing, and take long to rise again.
        self.__mu = mu = max(mu, -2 * float(np.linalg.eigvalsh(h)[0]), EPSILON * largest(h))
        shifted = FullMatrix(h + mu * np.eye(self.size))
        return super().get_direction(shifted, gradient, eps, default_p / mu)

    def get_alpha(self, xk: Vector, pk: Vector) -> float:
        return 1.0 if self.function(xk) > self.function(xk + pk) else 0.0

    def iterate(self) -> Iterator[Step]:
        for step in super().iterate():
            if self.__mu:
                self.__mu *= self.shrink if step.alpha else 1 / self.shrink
            if step.alpha:
                yield step
            elif not self.__mu or self.__is_lost_in_rounding(step):
                return

    def __is_lost_in_rounding(self, trial: Step) -> bool:
        """Whether a still shorter step could change neither f nor x."""
        promised = -self.gradient(trial.x) @ trial.p
        moves = np.abs(trial.p) > EPSILON * np.maximum(np.abs(trial.x), self.eps)
        return not (promised > EPSILON * abs(trial.fun) and moves.any())
