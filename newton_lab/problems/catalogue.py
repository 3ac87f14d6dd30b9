"""The named problems of the reports and the course."""

import math
from collections.abc import Mapping, Sequence
from types import MappingProxyType

from newton_lab.core.validation import look_up
from newton_lab.problems import formulas as f
from newton_lab.problems.problem import Problem

_Points = Sequence[Sequence[float]]
_ORIGIN, _ONES = [(0, 0)], [(1, 1)]


def _problem(name: str, formula: str, code: f.Spelled, starts: _Points, minima: _Points) -> Problem:
    return Problem(
        name=name,
        formula=formula,
        function=code.function,
        gradient=code.gradient,
        hessian=code.hessian,
        starts=starts,
        minima=minima,
    )


# fmt: off
_ALL = [
    _problem("sine", "sin(x)", f.Sine(),
             [(1,), (0.03 - math.pi / 2,), (0.03 - math.pi,)], [(-math.pi / 2,), (1.5 * math.pi,)]),
    _problem("quadratic-8-4-5", "8x^2 + 4xy + 5y^2", f.Quadratic(f.quadratic_8_4_5, 16, 4, 10),
             [(1, 2), (2, 1), (0, 0)], _ORIGIN),
    _problem("quadratic-1.2", "x^2 + y^2 - 1.2xy", f.Quadratic(f.quadratic_1_2, 2, -1.2, 2),
             [(4, 1)], _ORIGIN),
    _problem("rosenbrock", "100(y - x^2)^2 + (1 - x)^2", f.Valley(100, 1),
             [(-1.2, 1), (0, 0), (10, 0), (15, 15)], _ONES),
    _problem("himmelblau", "(x^2 + y - 11)^2 + (x + y^2 - 7)^2", f.Himmelblau(),
             [(1, 1), (-2, 1), (-2, 4), (-4, 3)],
             [(3, 2), (3.584428340330, -1.848126526964), (-3.779310253378, -3.283185991286),
              (-2.805118086953, 3.131312518251)]),
    _problem("powell-singular", "(x1 + 10x2)^2 + 5(x3 - x4)^2 + (x2 - 2x3)^4 + 10(x1 - x4)^4",
             f.PowellSingular(), [(10, 0, 10, 0), (15, 15, 15, 15), (0, 0, 0, 0)], [(0, 0, 0, 0)]),
    _problem("two-bumps",
             "100 - 2/(1 + ((x-1)/2)^2 + ((y-1)/3)^2) - 1/(1 + ((x-2)/2)^2 + ((y-1)/3)^2)",
             f.TwoBumps(), [(0, 0), (10, 0), (15, 15)], [(1.291643031517, 1)]),
    _problem("booth", "(x + 2y - 7)^2 + (2x + y - 5)^2",
             f.Quadratic(f.booth, 10, 8, 10, (-34, -38)), [(1, 1), (7, 5), (-120, 115)], [(1, 3)]),
    _problem("shallow-bowl", "(x^2 + xy + y^2)/500",
             f.Quadratic(f.shallow_bowl, 0.004, 0.002, 0.004),
             [(273, 25), (-1, 0.5), (2, 7)], _ORIGIN),
    _problem("steep-bowl", "1000(x^2 + xy + y^2)", f.Quadratic(f.steep_bowl, 2000, 1000, 2000),
             [(273, 283), (-1, 2), (12, 7)], _ORIGIN),
    _problem("log-bowl", "ln(x^2 - xy + 3y^2 + 3) + 5", f.LogBowl(),
             [(10, 10), (35, 72), (1, 2)], _ORIGIN),
    _problem("cubic", "2x^3/3 + y^3/3 - x^2 y + x y^2 - 5x", f.Cubic(),
             [(3, 2)], [(1.929405139163, 0.799185775954)]),
    _problem("gentle-valley", "(y - x^2)^2 + (1 - x)^2", f.Valley(1, 1), [(0.5, 0.5)], _ONES),
    _problem("cubic-valley", "100(y - x^3)^2 + (1 - x)^2", f.Valley(100, 1, 3), [(-1.2, 1)], _ONES),
    _problem("narrow-valley", "(y - x^2)^2 + 100(1 - x)^2", f.Valley(1, 100), [(-1.2, 1)], _ONES),
    _problem("beale", "(1.5 - x(1 - y))^2 + (2.25 - x(1 - y^2))^2 + (2.625 - x(1 - y^3))^2",
             f.Beale(), [(2, 0)], [(3, 0.5)]),
    _problem("worked-quadratic", "x - y + 2x^2 + 2xy + y^2",
             f.Quadratic(f.worked_quadratic, 4, 2, 2, (1, -1)), _ORIGIN, [(-1, 1.5)]),
    _problem("ellipse", "x^2 + 2y^2", f.Quadratic(f.ellipse, 2, 0, 4), _ONES, _ORIGIN),
    _problem("wide-ellipse", "x^2/4 + y^2", f.Quadratic(f.wide_ellipse, 0.5, 0, 2),
             [(4, 2)], _ORIGIN),
    _problem("quartic-bowl", "x^2 + y^4", f.QuarticBowl(), _ONES, _ORIGIN),
]
# fmt: on

PROBLEMS: Mapping[str, Problem] = MappingProxyType({problem.name: problem for problem in _ALL})


def get(name: str) -> Problem:
    """The problem of this name; an unknown name gets the nearest valid ones."""
    return look_up(name, PROBLEMS, "problem")
