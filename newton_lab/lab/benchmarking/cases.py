"""What a benchmark runs: problems from given and moved starts, each with its test of "solved"."""

import math
import zlib
from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

import numpy as np

from newton_lab.core.arrays import EPSILON, Function, MatrixLike, Vector, VectorLike
from newton_lab.core.validation import as_point, real_array
from newton_lab.lab.benchmarking.scoring import Routine
from newton_lab.lab.formula.formula import as_function
from newton_lab.lab.plots.grid import values_at
from newton_lab.problems.catalogue import PROBLEMS, get
from newton_lab.problems.problem import Problem

Points: TypeAlias = VectorLike | MatrixLike
ProblemChoice: TypeAlias = Problem | str | tuple[Function | str, Points, Points]


class Case(NamedTuple):
    """A problem from one start. `routines` are f and the derivatives that a method is given."""

    name: str
    routines: tuple[Routine, ...]
    start: Vector
    start_fun: float
    minima: tuple[tuple[Vector, float], ...]
    tolerance: float

    def value(self, x: Vector) -> float:
        return _value(self.routines[0], x)

    def is_solved(self, x: Vector) -> bool:
        return self.is_at_minimum(x, self.value(x))

    def is_at_minimum(self, x: Vector, fun: float) -> bool:
        """By f; or by x, since no method can bring a very steep f that close."""
        return math.isfinite(fun) and any(
            abs(fun - least) <= self._slack(least) or self._is_near(x, point)
            for point, least in self.minima
        )

    def _slack(self, least: float) -> float:
        # A share of the gain alone would let a high start pass anywhere in a valley.
        scale = min(abs(self.start_fun - least), max(1, abs(least)))
        return self.tolerance * scale + 4 * EPSILON * abs(least)

    def _is_near(self, x: Vector, point: Vector) -> bool:
        way = np.abs(self.start - point).max()
        scales = np.maximum(np.abs(point), min(1, way)).clip(max=way)
        return bool((np.abs(x - point) <= 10 * self.tolerance * scales).all())


def moved_start(name: str, start: Vector, *seeds: int) -> Vector:
    """Each coordinate times a random factor of about 1 ± 0.1; a zero moves by about 0.1."""
    rng = np.random.default_rng([*seeds, zlib.crc32(name.encode(errors="replace"))])
    shifts = 0.1 * rng.normal(size=start.size)
    return np.where(start == 0, shifts, start * np.exp(shifts))


def cases(
    problems: Iterable[ProblemChoice] | Problem | str | None,
    *,
    derivatives: int,
    moved: int,
    seed: int,
    tolerance: float,
) -> list[Case]:
    """Starts that are minima already, and moved ones outside f's domain, are left out."""
    if problems is None or isinstance(problems, Problem | str):
        problems = PROBLEMS.values() if problems is None else [problems]
    found = []
    for number, choice in enumerate(problems, 1):
        name, function, starts, points = _unpacked(choice, number)
        routines = _routines(name, function, derivatives)
        minima = tuple((x, _checked_value(name, function, x, "minimum")) for x in points)
        for index, start in enumerate(starts):
            _checked_value(name, function, start, "start")
            for x in [start, *(moved_start(name, start, seed, index, k) for k in range(moved))]:
                case = Case(name, routines, as_point(x), _value(function, x), minima, tolerance)
                if math.isfinite(case.start_fun) and not case.is_at_minimum(x, case.start_fun):
                    found.append(case)
    if not found:
        raise ValueError("there is nothing to run: give a problem whose start is not its minimum")
    return found


def _unpacked(
    choice: ProblemChoice, number: int
) -> tuple[str, Function, list[Vector], list[Vector]]:
    if isinstance(choice, Problem | str):
        problem = get(choice) if isinstance(choice, str) else choice
        function: Function = problem
        name, starts, minima = problem.name, list(problem.starts), list(problem.minima)
    elif isinstance(choice, tuple | list) and len(choice) == 3:
        function = as_function(choice[0])
        name = str(getattr(function, "text", None) or getattr(function, "__name__", "<"))
        name = f"problem {number}" if name.startswith("<") else name
        starts, minima = (
            _points(choice[1], f"{name}'s start"),
            _points(choice[2], f"{name}'s minimum"),
        )
    else:
        raise TypeError(
            "problems must be a list, each entry a name, a Problem or (function, starts, minima); "
            f"entry {number} is {choice!r:.60}"
        )
    if not (starts and minima):
        raise ValueError(f"{name} needs a start, and a known minimum to judge the runs by")
    if len(sizes := {point.size for point in starts + minima}) > 1:
        raise ValueError(f"{name}'s starts and minima differ in length: {sorted(sizes)}")
    return name, function, starts, minima


def _points(points: Points, name: str) -> list[Vector]:
    return [as_point(row, name) for row in np.atleast_2d(real_array(points, name)) if row.size]


def _routines(name: str, function: Function, derivatives: int) -> tuple[Routine, ...]:
    routines: list[Routine] = [function]
    for kind in ("gradient", "hessian")[:derivatives]:
        if not callable(routine := getattr(function, kind, None)):
            raise ValueError(f"a run with derivatives needs a {kind}, and {name} has none")
        routines.append(routine)
    return tuple(routines)


def _value(function: Routine, x: Vector) -> float:
    return float(values_at(function, np.asarray(x, dtype=float)[None])[0])


def _checked_value(name: str, function: Function, x: Vector, role: str) -> float:
    try:
        fun = _value(function, x)
    except Exception as error:
        error.add_note(f"This was at the {role} {x.tolist()} of {name}.")
        raise
    if not math.isfinite(fun):
        raise ValueError(f"{name} is not finite at its {role} {x.tolist()}")
    return fun
