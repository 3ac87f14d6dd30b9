from collections.abc import Iterator

import attrs
import numpy as np

from newton_lab.core import validation
from newton_lab.core.arrays import EPSILON, Array, MatrixLike, Vector, largest, seal
from newton_lab.core.steps import Details, Step, attach, detailed_steps
from newton_lab.methods.direct.simplex import Simplex, regular_simplex
from newton_lab.run.method import IterativeMethod
from newton_lab.run.stop import StepLength, StopRule, ValueChange


def _as_vertices(vertices: MatrixLike | None) -> Array | None:
    return None if vertices is None else seal(validation.real_array(vertices, "simplex"))


@attrs.define(slots=False, eq=False)
class NelderMeadMethod(IterativeMethod):
    """A simplex moves by reflecting, expanding or contracting its worst vertex, or shrinks (1965).

    It only compares values, so it suits kinks and noise in a few variables. It starts from a
    regular simplex with this `edge`, or from `simplex`. Coefficients left unset are 1, 2, 1/2 and
    1/2, or with `adaptive` 1, 1 + 2/n, 3/4 − 1/2n and 1 − 1/n (Gao and Han 2012). A simplex can
    collapse on a slope (McKinnon 1998), so one that has shrunk to eps is built anew if a probe
    along an axis is lower (O'Neill 1971). `details["vertices"]` of a step is the simplex after it,
    a vertex a row, from best to worst.
    """

    is_dense = True

    edge: float = attrs.field(default=1.0, kw_only=True, validator=validation.positive)
    simplex: Array | None = attrs.field(default=None, kw_only=True, converter=_as_vertices)
    adaptive: bool = attrs.field(default=False, kw_only=True, validator=validation.flag)
    reflection: float = attrs.field(default=1.0, kw_only=True, validator=validation.positive)
    expansion: float | None = attrs.field(
        default=None, kw_only=True, validator=validation.above_one
    )
    contraction: float | None = attrs.field(
        default=None, kw_only=True, validator=validation.fraction
    )
    shrink: float | None = attrs.field(default=None, kw_only=True, validator=validation.fraction)

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        vertices, shape = self.simplex, (self.size + 1, self.size)
        if vertices is None:
            return
        if vertices.shape != shape or not np.isfinite(vertices).all():
            raise ValueError(f"simplex must be finite and of shape {shape}, got {vertices.shape}")
        edges = vertices[1:] - vertices[0]
        if np.linalg.matrix_rank(edges / (np.abs(edges).max(axis=0) + 1e-300)) < self.size:
            raise ValueError("simplex is flat: its vertices must not lie in one hyperplane")

    def default_stop(self, tolerance: float) -> StopRule:
        return StepLength(tolerance) & ValueChange(tolerance, relative=True)

    def iterate(self) -> Iterator[Step]:
        x, still = self.start_point, seal(np.zeros(self.size))
        vertices = regular_simplex(x, self.edge) if self.simplex is None else self.simplex
        simplex, probe_at = Simplex(self.function, vertices), self.eps
        numbers = vertices.size
        wanted = detailed_steps(numbers, self.callback is not None)
        while True:
            simplex = self.__move(simplex)
            best, values, size = simplex.vertices[0], simplex.values, simplex.size(self.eps)
            if size < probe_at:
                simplex, probe_at = self.__rebuilt(simplex), size / 100
                if simplex.vertices[0] is not best:
                    probe_at = self.eps
                    continue
            p, spread = (still if best is x else seal(best - x)), values[-1] - values[0]
            step = Step(1.0, best, p, values[0], x_spread=size, fun_spread=spread)
            if (wanted := wanted - 1) >= 0:
                attach(step, Details({"vertices": tuple(simplex.vertices)}, numbers))
            yield step
            x = best
            if size < self.eps and size <= 4 * EPSILON * max(largest(x), self.eps):
                return

    def __move(self, simplex: Simplex) -> Simplex:
        n = max(self.size, 2) if self.adaptive else 2
        values, centre = simplex.values, simplex.centre()
        away = centre - simplex.vertices[-1]
        point = seal(centre + away if self.reflection == 1 else centre + self.reflection * away)
        value = self.function(point)
        if value < values[0]:
            expanded = seal(centre + self.reflection * (self.expansion or 1 + 2 / n) * away)
            if (expanded_value := self.function(expanded)) < value:
                point, value = expanded, expanded_value
        elif value >= values[-2]:
            side = self.reflection if value < values[-1] else -1
            point = seal(centre + side * (self.contraction or 0.75 - 0.5 / n) * away)
            reflected_value, value = value, self.function(point)
            if value > reflected_value or value >= values[-1]:
                best, shrink = simplex.vertices[0], self.shrink or 1 - 1 / n
                others = [best + shrink * (vertex - best) for vertex in simplex.vertices[1:]]
                return Simplex(self.function, [best, *others])
        simplex.replace_worst(point, value)
        return simplex

    def __rebuilt(self, simplex: Simplex) -> Simplex:
        """A new simplex at a lower probe, if there is one."""
        best, reach = simplex.vertices[0], 100 * self.eps
        probes: list[Vector] = [
            best + sign * e for e in reach * np.eye(self.size) for sign in (1, -1)
        ]
        lower = next((probe for probe in probes if self.function(probe) < simplex.values[0]), None)
        return simplex if lower is None else Simplex(self.function, regular_simplex(lower, reach))
