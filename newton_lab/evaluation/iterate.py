"""A point of a descent."""

from typing import NamedTuple

from newton_lab.core.arrays import Vector


class Iterate(NamedTuple):
    """x, with f, the gradient and the size of each variable there. A step makes a new one."""

    x: Vector
    fun: float
    gradient: Vector
    sizes: Vector
