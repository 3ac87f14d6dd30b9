import itertools
from collections.abc import Iterator

import attrs
import numpy as np

from newton_lab.core.steps import Step
from newton_lab.methods.direct.base import AbstractDirectSearchMethod, unit_vector


class CoordinateDescentMethod(AbstractDirectSearchMethod):
    """A line search along each axis in turn; each is one step.

    Good where the variables hardly interact. It crawls along a slanted valley.
    """

    def iterate(self) -> Iterator[Step]:
        x, fun = self.start_point, self.function(self.start_point)
        # Stop rules must see the whole last cycle: one axis may have nothing to gain.
        moves, gains = np.full((2, self.size), np.inf)
        for i in itertools.cycle(range(self.size)):
            axis = unit_vector(self.size, i)
            step = self.step_along(x, axis, self.get_alpha(x, axis))
            moves[i], gains[i] = abs(step.alpha), abs(fun - step.fun)
            yield attrs.evolve(step, x_spread=moves.max(), fun_spread=gains.max())
            x, fun = step.x, step.fun
