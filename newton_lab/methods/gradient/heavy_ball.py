from collections.abc import Iterator

import attrs

from newton_lab.core import validation
from newton_lab.core.arrays import seal
from newton_lab.core.steps import Step
from newton_lab.methods.gradient.base import AbstractGradientMethod


@attrs.define(slots=False, eq=False)
class HeavyBallMethod(AbstractGradientMethod):
    """Polyak's method: v ← momentum·v − alpha·g, then x ← x + v.

    alpha comes from the line search along −g; `FixedStep` makes it constant. Unguarded, the ball
    can fly out of a curved valley, so the velocity is dropped when f would rise, unless
    `reset_uphill` is off. A recorded step has p = v/alpha.
    """

    momentum: float = attrs.field(default=0.7, kw_only=True, validator=validation.fraction_or_zero)
    reset_uphill: bool = attrs.field(default=True, kw_only=True, validator=validation.flag)

    def iterate(self) -> Iterator[Step]:
        x, gradient = self.start_point, self.gradient(self.start_point)
        p, velocity = seal(-gradient), 0 * x
        while True:
            fun, alpha = self.function(x), self.get_alpha(x, p)
            step = self.step_along(x, p + self.momentum / alpha * velocity if alpha else p, alpha)
            if self.reset_uphill and step.fun > fun:
                step = self.step_along(x, p, alpha)
            yield step
            velocity, prev_gradient = step.x - x, gradient
            x, gradient = step.x, self.gradient(step.x)
            p = self.next_direction(gradient, prev_gradient, step)
