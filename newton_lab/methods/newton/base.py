from collections.abc import Iterator
from typing import Self

import attrs
import numpy as np

from newton_lab.core import validation
from newton_lab.core.arrays import EPSILON, Function, Vector, VectorLike, largest, sealed
from newton_lab.core.matrix import FullMatrix
from newton_lab.core.steps import Step
from newton_lab.evaluation.differences import ForwardDifferences
from newton_lab.methods.newton.protocol import NewtonMethod
from newton_lab.methods.options import constructor_with_common_options
from newton_lab.run.method import IterativeMethod
from newton_lab.run.stop import StepLength


@attrs.define(slots=False, eq=False)
class AbstractNewtonMethod(IterativeMethod, NewtonMethod):
    """x ← x + get_alpha(x, p)·p, where p = get_direction(H, g, threshold, −g).

    The pivot threshold is H's largest entry times its rounding error, so that the scale of f
    does not matter; `pivot_threshold` fixes it instead.
    """

    is_dense = True

    pivot_threshold: float | None = attrs.field(
        default=None, kw_only=True, validator=validation.positive
    )

    def iterate(self) -> Iterator[Step]:
        x = self.start_point
        while True:
            p = self.__nl_direction_at__(x, self.hesse_matrix(x))
            step = self.step_along(x, p, self.get_alpha(x, p))
            yield step
            x = step.x

    @constructor_with_common_options
    @classmethod
    def as_in_report(
        cls,
        /,
        function: Function,
        eps: float,
        start_point: VectorLike,
        *,
        interval: tuple[float, float] = (-1000, 1000),
        **options: object,
    ) -> Self:
        """This class with the report's settings (docs/published.md); `options` override them."""
        validation.require_positive("eps", eps)
        settings = cls.__nl_report_options__(eps, interval) | options
        return cls(function, eps, start_point, **settings)  # type: ignore[arg-type]

    @classmethod
    def __nl_report_options__(cls, eps: float, interval: tuple[float, float]) -> dict[str, object]:
        return {
            "differences": ForwardDifferences(step=eps),
            "pivot_threshold": eps,
            "stop": StepLength(eps),
            # The report states no limit; its longest finished run takes 171,194 iterations.
            "max_iterations": 200_000,
        }

    def __nl_direction_at__(self, x: Vector, hesse_matrix: FullMatrix) -> Vector:
        gradient = self.gradient(x)
        threshold = self.pivot_threshold or EPSILON * largest(np.asarray(hesse_matrix))
        return sealed(self.get_direction(hesse_matrix, gradient, threshold, -gradient))
