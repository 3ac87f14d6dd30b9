"""A quasi-Newton descent with an exact line search on quadratics, at one evaluation for a step.

Conjugate directions need exact line searches. If the values and derivatives of f at both ends of a
trial step s fit one parabola, then its minimum lies at t = −sᵀg / sᵀy, and the gradient there is
g + t·y, where g is the gradient before the step and y its change. The next step starts from that
interpolated point, which is never evaluated. This device is ours.
"""

import numpy as np

from newton_lab.core.arrays import EPSILON, Vector, seal
from newton_lab.models.descent import Descent
from newton_lab.models.model import Iterate
from newton_lab.models.step_rules import ARMIJO

# A line is a parabola if its two derivatives give the change of f to this fraction of sᵀy/2.
PARABOLA_TOLERANCE = 0.01
# The parabola's minimum is believed up to this many steps away.
MAX_EXTRAPOLATION = 100.0
# A trial is abandoned if f rises by this many times the reduction that the derivative predicts.
MAX_OVERSHOOT = 10.0
# Wolfe's curvature condition: a step must remove this fraction of the directional derivative.
WOLFE_CURVATURE = 0.1
# After this many trials in a row above the last iterate, the interpolated point is given up.
MAX_INTERPOLATION_MISSES = 5


class InterpolatingDescent(Descent):
    """`here` is the last evaluated iterate; the next step `p` starts from the interpolated one."""

    def advance(self) -> tuple[float, Vector] | None:
        """Take one step and return its alpha and direction, or return None if f does not fall.

        If interpolation fails, an ordinary line search from the last iterate takes its place.
        """
        here = self.here
        for _ in range(MAX_INTERPOLATION_MISSES):
            if (there := self._try_step(here)) is None:
                break
            if there.fun < here.fun:
                self.here = there
                return 1.0, seal(there.x - here.x)
        if self._base is not here:
            self._move_to(here)
        return super().advance()

    def _try_step(self, here: Iterate) -> Iterate | None:
        """Return the iterate at the end of p, after planning the next step from what it shows.

        p is first cut to a `step_length` of 1, which is the largest change of a variable over its
        typical magnitude. The answer is None if p is not downhill, if f rises steeply,
        or if the line is no parabola and the step fails Wolfe's conditions.
        """
        base, alpha = self._base, self.guess
        if not self.predicted_reduction > 0:
            return None
        x = self._evaluator.along(base.x, self.p, alpha)
        s, change = x - base.x, self._evaluator.value(x) - base.fun
        if not change < -MAX_OVERSHOOT * min(sg := float(s.dot(base.gradient)), 0.0) > 0:
            return None
        there = self._iterate_at(x)
        sy = float(s.dot(y := there.gradient - base.gradient))
        allowed = PARABOLA_TOLERANCE * sy / 2 + 4 * EPSILON * abs(base.fun)
        if sy > 0 and abs(change - sg - sy / 2) <= allowed:
            self._model.update(s, y)
            t = min(-sg / sy, MAX_EXTRAPOLATION)
            if t > 1 and self._box.bounds is not None:
                below, above = self._box.gaps(base.x)
                to_bound = float(np.fmin.reduce(np.where(s > 0, above, below) / np.abs(s)))
                t = max(1.0, min(t, to_bound))
            vertex = seal(self._box.move(base.x, t * s)) if t != 1 else x
            fun = base.fun + t * (sg + t * sy / 2)
            self._move_to(Iterate(vertex, fun, base.gradient + t * y, there.x_scale))
        elif there.fun < here.fun and change < ARMIJO * sg and sy > -WOLFE_CURVATURE * sg:
            self._update_model(base, there)
            self._move_to(there)
        else:
            return None
        self.here = here
        return there

    def _move_to(self, here: Iterate) -> None:
        """Compute the next step from this iterate, which may be an interpolated one."""
        super()._move_to(here)
        self._base = here
