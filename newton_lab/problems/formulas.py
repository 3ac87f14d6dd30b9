"""The course's functions and their derivatives, each in its own coordinates.

The values are spelled exactly as the reports computed them: a forward-difference Hessian
magnifies their last bit by 1e10, so even `a*a` for `a**2` would change a published table.
"""

import math
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from newton_lab.core.arrays import Array, Vector

Row = Sequence[float]


class Spelled:
    """Turns formulas in coordinates into picklable functions of a vector."""

    value: Callable[..., float]
    first: Callable[..., Row]
    second: Callable[..., Sequence[Row]]

    def function(self, x: Vector) -> float:
        return self.value(*_coordinates(x))

    def gradient(self, x: Vector) -> Vector:
        return np.array(self.first(*_coordinates(x)), dtype=np.float64)

    def hessian(self, x: Vector) -> Array:
        return np.array(self.second(*_coordinates(x)), dtype=np.float64)


def _coordinates(x: Vector) -> list[float]:
    coordinates: list[float] = np.asarray(x).tolist()
    return coordinates


class Sine(Spelled):
    def value(self, x: float) -> float:
        return math.sin(x)

    def first(self, x: float) -> Row:
        return [math.cos(x)]

    def second(self, x: float) -> Sequence[Row]:
        return [[-math.sin(x)]]


@attrs.frozen
class Quadratic(Spelled):
    """`value` as spelled, with the Hessian [[a, b], [b, c]] and the gradient at 0 that it has."""

    value: Callable[[float, float], float]
    a: float
    b: float
    c: float
    at_origin: tuple[float, float] = (0, 0)

    def first(self, x: float, y: float) -> Row:
        u, v = self.at_origin
        return [self.a * x + self.b * y + u, self.b * x + self.c * y + v]

    def second(self, x: float, y: float) -> Sequence[Row]:
        return [[self.a, self.b], [self.b, self.c]]


def quadratic_8_4_5(x: float, y: float) -> float:
    return 8 * x * x + 4 * x * y + 5 * y * y


def quadratic_1_2(x: float, y: float) -> float:
    return x * x + y * y - 1.2 * x * y


def booth(x: float, y: float) -> float:
    return (x + 2 * y - 7) ** 2 + (2 * x + y - 5) ** 2


def shallow_bowl(x: float, y: float) -> float:
    return (x**2 + x * y + y**2) / 500


def steep_bowl(x: float, y: float) -> float:
    return (x**2 + x * y + y**2) * 1000


def worked_quadratic(x: float, y: float) -> float:
    return x - y + 2 * x * x + 2 * x * y + y * y


def ellipse(x: float, y: float) -> float:
    return x * x + 2 * y * y


def wide_ellipse(x: float, y: float) -> float:
    return x * x / 4 + y * y


@attrs.frozen
class Valley(Spelled):
    """wall·(y − x^power)² + floor·(1 − x)², for the powers 2 and 3."""

    wall: float
    floor: float
    power: int = 2

    def value(self, x: float, y: float) -> float:
        across = y - (x * x if self.power == 2 else x * x * x)
        return self.wall * across * across + self.floor * (1 - x) * (1 - x)

    def first(self, x: float, y: float) -> Row:
        k = self.power
        pull = 2 * self.wall * (y - x**k)
        return [-pull * k * x ** (k - 1) - 2 * self.floor * (1 - x), pull]

    def second(self, x: float, y: float) -> Sequence[Row]:
        k, wall = self.power, 2 * self.wall
        rise, bend = k * x ** (k - 1), k * (k - 1) * x ** (k - 2)
        xx = wall * (rise * rise - (y - x**k) * bend) + 2 * self.floor
        return [[xx, -wall * rise], [-wall * rise, wall]]


class Himmelblau(Spelled):
    def value(self, x: float, y: float) -> float:
        return (x * x + y - 11) ** 2 + (x + y * y - 7) ** 2

    def first(self, x: float, y: float) -> Row:
        a, b = x * x + y - 11, x + y * y - 7
        return [4 * x * a + 2 * b, 2 * a + 4 * y * b]

    def second(self, x: float, y: float) -> Sequence[Row]:
        return [[12 * x * x + 4 * y - 42, 4 * (x + y)], [4 * (x + y), 12 * y * y + 4 * x - 26]]


class PowellSingular(Spelled):
    def value(self, x1: float, x2: float, x3: float, x4: float) -> float:
        a, b, c, d = x1 + 10 * x2, x3 - x4, x2 - 2 * x3, x1 - x4
        return a * a + 5 * b * b + c * c * c * c + 10 * d * d * d * d

    def first(self, x1: float, x2: float, x3: float, x4: float) -> Row:
        a, b, c, d = 2 * (x1 + 10 * x2), 10 * (x3 - x4), 4 * (x2 - 2 * x3) ** 3, 40 * (x1 - x4) ** 3
        return [a + d, 10 * a + c, b - 2 * c, -b - d]

    def second(self, x1: float, x2: float, x3: float, x4: float) -> Sequence[Row]:
        c, d = 12 * (x2 - 2 * x3) ** 2, 120 * (x1 - x4) ** 2
        return [
            [2 + d, 20, 0, -d],
            [20, 200 + c, -2 * c, 0],
            [0, -2 * c, 10 + 4 * c, -10],
            [-d, 0, -10, 10 + d],
        ]


class TwoBumps(Spelled):
    def value(self, x: float, y: float) -> float:
        return (
            100
            - 2 / (1 + ((x - 1) / 2) ** 2 + ((y - 1) / 3) ** 2)
            - 1 / (1 + ((x - 2) / 2) ** 2 + ((y - 1) / 3) ** 2)
        )

    def first(self, x: float, y: float) -> Row:
        return list(np.sum([height * rise / q**2 for height, q, rise in self._bumps(x, y)], axis=0))

    def second(self, x: float, y: float) -> Sequence[Row]:
        terms = [
            height * (np.diag([1 / 2, 2 / 9]) / q**2 - 2 * np.outer(rise, rise) / q**3)
            for height, q, rise in self._bumps(x, y)
        ]
        return list(np.sum(terms, axis=0))

    @staticmethod
    def _bumps(x: float, y: float) -> list[tuple[float, float, Vector]]:
        """The height of each bump, its denominator, and the gradient of that."""
        return [
            (height, 1 + u * u / 4 + v * v / 9, np.array([u / 2, 2 * v / 9]))
            for height, u, v in ((2, x - 1, y - 1), (1, x - 2, y - 1))
        ]


class LogBowl(Spelled):
    def value(self, x: float, y: float) -> float:
        return math.log(x**2 - x * y + 3 * y**2 + 3) + 5

    def first(self, x: float, y: float) -> Row:
        q = x * x - x * y + 3 * y * y + 3
        return [(2 * x - y) / q, (6 * y - x) / q]

    def second(self, x: float, y: float) -> Sequence[Row]:
        q, (u, v) = x * x - x * y + 3 * y * y + 3, self.first(x, y)
        return [[2 / q - u * u, -1 / q - u * v], [-1 / q - u * v, 6 / q - v * v]]


class Cubic(Spelled):
    def value(self, x: float, y: float) -> float:
        return 2 * x**3 / 3 + y**3 / 3 - x * x * y + x * y * y - 5 * x

    def first(self, x: float, y: float) -> Row:
        return [2 * x * x - 2 * x * y + y * y - 5, y * y - x * x + 2 * x * y]

    def second(self, x: float, y: float) -> Sequence[Row]:
        return [[4 * x - 2 * y, 2 * (y - x)], [2 * (y - x), 2 * (x + y)]]


class Beale(Spelled):
    def value(self, x: float, y: float) -> float:
        return sum(r * r for r, _, _, _ in self._terms(x, y))

    def first(self, x: float, y: float) -> Row:
        terms = self._terms(x, y)
        return [sum(2 * r * u for r, u, _, _ in terms), sum(2 * r * x * v for r, _, v, _ in terms)]

    def second(self, x: float, y: float) -> Sequence[Row]:
        terms = self._terms(x, y)
        xy = sum(2 * v * (u * x + r) for r, u, v, _ in terms)
        yy = sum(2 * x * (x * v * v + r * w) for r, _, v, w in terms)
        return [[sum(2 * u * u for _, u, _, _ in terms), xy], [xy, yy]]

    @staticmethod
    def _terms(x: float, y: float) -> list[tuple[float, float, float, float]]:
        """Each residual c + x·u(y), with u and its two derivatives."""
        parts = [(1.5, y - 1, 1.0, 0.0), (2.25, y * y - 1, 2 * y, 2.0)]
        parts.append((2.625, y**3 - 1, 3 * y * y, 6 * y))
        return [(c + x * u, u, v, w) for c, u, v, w in parts]


class QuarticBowl(Spelled):
    def value(self, x: float, y: float) -> float:
        return x * x + y**4

    def first(self, x: float, y: float) -> Row:
        return [2 * x, 4 * y**3]

    def second(self, x: float, y: float) -> Sequence[Row]:
        return [[2, 0], [0, 12 * y * y]]
