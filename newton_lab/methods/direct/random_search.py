from collections.abc import Iterator

import attrs
import numpy as np

from newton_lab.core import validation
from newton_lab.core.arrays import norm
from newton_lab.core.steps import Step
from newton_lab.run.method import IterativeMethod

# The search ends when its trials are shorter than this fraction of eps. In a narrow valley only
# trials far shorter than the distance to the minimum succeed.
MIN_TRIAL_OVER_EPS = 1e-6


@attrs.define(slots=False, eq=False)
class RandomSearchMethod(IterativeMethod):
    """Adaptive random search: try x + h·p for a random unit vector p, and move there if f is lower.

    h starts at `step`. It is multiplied by `expansion` after a success and by `shrink` after a
    failure, and the defaults balance when one trial in five succeeds (Rechenberg's rule). A failed
    trial is no iteration. The same `seed` repeats the run. It is slow, but only compares values.
    """

    step: float = attrs.field(default=1.0, kw_only=True, validator=validation.positive)
    expansion: float = attrs.field(default=1.5, kw_only=True, validator=validation.above_one)
    shrink: float = attrs.field(default=0.9, kw_only=True, validator=validation.fraction)
    seed: int = attrs.field(default=0, kw_only=True, validator=validation.count_or_zero)

    def iterate(self) -> Iterator[Step]:
        x, h, generator = self.start_point, self.step, np.random.default_rng(self.seed)
        fun = self.function(x)
        while h > MIN_TRIAL_OVER_EPS * self.eps:
            direction = generator.standard_normal(self.size)
            trial = self.step_along(x, direction / norm(direction), h)
            h *= self.expansion if trial.fun < fun else self.shrink
            if trial.fun < fun:
                yield trial
                x, fun = trial.x, trial.fun
