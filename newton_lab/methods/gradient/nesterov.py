import math
from collections.abc import Iterator

import attrs

from newton_lab.core import validation
from newton_lab.core.arrays import Vector, seal, sealed
from newton_lab.core.steps import Step
from newton_lab.methods.gradient.base import AbstractGradientMethod
from newton_lab.search.line import LineSearch, first_guess
from newton_lab.search.names import as_line_search
from newton_lab.search.weak_wolfe import WeakWolfe


@attrs.define(slots=False, eq=False)
class NesterovMethod(AbstractGradientMethod):
    """The accelerated gradient method: y = x + β·(x − x_prev), then x ← y − alpha·g(y).

    After k steps β is (k − 1)/(k + 2), unless `momentum` fixes it. With alpha = 1/L on a convex f
    whose gradient has the Lipschitz constant L, the error in f falls like 1/k². The default search
    needs no L: it keeps the last alpha unless that fails to lower f by alpha·‖g‖²/2 or is far too
    short. When f rises, the method starts afresh from there, unless `reset_uphill` is off. A
    recorded step has p = Δx/alpha.
    """

    line_search: LineSearch = attrs.field(
        default=WeakWolfe(c1=0.5, c2=0.99), kw_only=True, converter=as_line_search
    )
    momentum: float | None = attrs.field(
        default=None, kw_only=True, validator=attrs.validators.optional(validation.fraction_or_zero)
    )
    reset_uphill: bool = attrs.field(default=True, kw_only=True, validator=validation.flag)

    def iterate(self) -> Iterator[Step]:
        x = y = self.start_point
        fun, gradient, k = self.function(x), self.gradient(x), 0
        p = seal(-gradient)
        while True:
            alpha = self.get_alpha(y, p)
            step = self.step_along(x, p + (y - x) / alpha if alpha else p, alpha)
            yield step
            k += 1
            beta = (k - 1) / (k + 2) if self.momentum is None else self.momentum
            if self.reset_uphill and step.fun > fun:
                k, beta = 1, 0.0
            x, y, fun = step.x, seal(step.x + beta * (step.x - x)), step.fun
            if self.function(y) == math.inf:  # the momentum has left f's domain
                y, k = x, 1
            prev_gradient, gradient = gradient, self.gradient(y)
            p = sealed(self.next_direction(gradient, prev_gradient, step))

    def __nl_guess_alpha__(self, xk: Vector, pk: Vector) -> float:
        return (abs(self.steps[-1].alpha) if self.steps else 0.0) or first_guess(xk, pk)
