from collections.abc import Iterator

import numpy as np

from newton_lab.core.arrays import Array, norm
from newton_lab.core.steps import Step
from newton_lab.methods.direct.base import AbstractDirectSearchMethod, line_searches


class ConjugateDirectionsMethod(AbstractDirectSearchMethod):
    """Powell's method of 1964: n line searches, then the whole move becomes a direction.

    It replaces the direction that gained most, unless f(2·x_n − x_0) ≥ f(x_0) or Powell's test
    says that the set would come nearer to losing rank. The fastest direct search on a smooth f;
    SciPy calls it "Powell". `directions` holds the set, one a row.
    """

    is_dense = True

    def iterate(self) -> Iterator[Step]:
        x = self.start_point
        self.directions: Array = np.eye(self.size)
        while True:
            first, sweep = self.function(x), line_searches(self, x, self.directions)
            gains = -np.diff([first, *(step.fun for step in sweep)])
            p, last, most = sweep[-1].x - x, sweep[-1].fun, gains.max()
            beyond, alpha = self.function(x + 2 * p), 1.0
            bend, rest = first - 2 * last + beyond, first - last - most
            if beyond < first and 2 * bend * np.square(rest) < most * np.square(first - beyond):
                alpha += self.get_alpha(sweep[-1].x, p)
                kept = np.delete(self.directions, gains.argmax(), axis=0)
                self.directions = np.vstack([kept, p / norm(p)])
            yield (step := self.step_along(x, p, alpha))
            x = step.x
