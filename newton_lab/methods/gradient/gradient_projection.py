from collections.abc import Iterator

import numpy as np

from newton_lab.core.arrays import seal
from newton_lab.core.steps import Step
from newton_lab.methods.gradient.base import AbstractGradientMethod


class GradientProjectionMethod(AbstractGradientMethod):
    """x ← P(x − alpha·g), where P projects onto the box of `bounds`.

    The line search follows the projected path, which bends at each bound; `FixedStep` makes alpha
    constant. A recorded p is −g with zeros for the variables that it would push against a bound.
    Without bounds this is steepest descent.
    """

    takes_bounds = True

    def iterate(self) -> Iterator[Step]:
        x, gradient = self.start_point, self.gradient(self.start_point)
        direction = -gradient
        while True:
            p = seal(np.where(self.__nl_box__.held(x, -direction), 0.0, direction))
            yield (step := self.step_along(x, p, self.get_alpha(x, p)))
            x, prev_gradient, gradient = step.x, gradient, self.gradient(step.x)
            direction = self.next_direction(gradient, prev_gradient, step)
