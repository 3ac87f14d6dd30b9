import attrs

from newton_lab.core.arrays import Vector, norm
from newton_lab.core.steps import Step
from newton_lab.methods.gradient.base import AbstractGradientMethod
from newton_lab.search.line import LineSearch, first_guess
from newton_lab.search.names import as_line_search
from newton_lab.search.nonmonotone import NonmonotoneBacktracking


@attrs.define(slots=False, eq=False)
class BarzilaiBorweinMethod(AbstractGradientMethod):
    """p = −γ·g, where γ = sᵀs/sᵀy is the inverse of f's curvature along the last step s.

    It costs as little as steepest descent and is far faster, but only if f may rise on the way. So
    its search is the non-monotone one, as in Raydan's version; `FixedStep` gives the method without
    a safeguard. Where the curvature is not positive, γ is ‖s‖/‖y‖.
    """

    line_search: LineSearch = attrs.field(
        default=NonmonotoneBacktracking(), kw_only=True, converter=as_line_search
    )

    def next_direction(self, gradient: Vector, prev_gradient: Vector, prev_step: Step) -> Vector:
        s, y = prev_step.alpha * prev_step.p, gradient - prev_gradient
        if (curvature := s.dot(y)) > 0:
            return -gradient * float(s.dot(s) / curvature)
        if y.any():
            return -gradient * (norm(s) / norm(y))
        return 2 * s if s.any() else -gradient  # f was linear along the step, or x did not move

    def __nl_guess_alpha__(self, xk: Vector, pk: Vector) -> float:
        return 1.0 if self.steps and self.steps[-1].alpha else first_guess(xk, pk)
