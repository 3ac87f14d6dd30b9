"""The numbers behind a picture of convergence: an error for each point of each run."""

from collections.abc import Callable, Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from newton_lab.constraints.constraint import Constraint
from newton_lab.core.arrays import EPSILON, Function, Vector, norm
from newton_lab.core.steps import Steps
from newton_lab.evaluation.box import Bounds
from newton_lab.lab.formula.formula import Formula
from newton_lab.lab.plots.grid import values_at
from newton_lab.lab.plots.reference import minimum_near
from newton_lab.lab.plots.views import Track, has_come_to_rest
from newton_lab.lab.tables.steps import gradient_of
from newton_lab.problems.problem import Problem

Quantity = Literal["value", "gradient-norm", "distance", "step-length"]
Against = Literal["iterations", "evaluations", "calls"]

# f may lie below f* by this part of the first error, as it does when a given f* was rounded.
# A run that falls further is going somewhere else, and must not look as if it had arrived.
ROUNDED_LEAST_TOLERANCE = 1e-4


class Known(NamedTuple):
    """What the user has said of the problem."""

    least: float | None = None
    minimum: Vector | None = None
    bounds: Bounds | None = None
    constraints: tuple[Constraint, ...] = ()


class Errors(NamedTuple):
    """The name of a quantity, and for each run its value at the start and after each step.

    An error is 0 where it is lost in rounding, and NaN where there is none to draw.
    """

    name: str
    of_runs: list[Vector]


def _values(tracks: Sequence[Track], known: Known) -> Errors:
    """Return f − f*. Runs on one function share an f*, so a higher local minimum shows as such."""
    functions = {id(track.function): track.function for track in tracks}
    leasts = {
        key: _least(
            [track.steps for track in tracks if track.function is function], function, known
        )
        for key, function in functions.items()
    }
    errors = []
    for track in tracks:
        least = leasts[id(track.function)][0]
        gaps = track.steps.values - least
        gaps = np.abs(gaps) if known.constraints else gaps
        is_far_below = gaps < -max(ROUNDED_LEAST_TOLERANCE * gaps[0], 4 * EPSILON * abs(least))
        gaps[gaps <= EPSILON * abs(least)] = 0
        errors.append(np.where(is_far_below, np.nan, gaps))
    name = "f − f*" if all(is_known for _, is_known in leasts.values()) else "f − least f found"
    figures = {f"{least:z.6g}" for least, _ in leasts.values()}
    is_known = name == "f − f*"
    name = f"|{name}|" if known.constraints else name
    if is_known or len(figures) > 1:
        return Errors(name, errors)
    return Errors(f"{name} ({figures.pop()})", errors)


def _least(runs: list[Steps], function: Function | None, known: Known) -> tuple[float, bool]:
    """Return f*, and whether it is known and not merely the least value that the runs found."""
    if known.least is not None:
        return known.least, True
    best, minimum = _best(runs, known), known.minimum
    if minimum is None:
        minimum = _minimum_of(function, best, known)
    if minimum is None:
        return _best_value(best, known), False
    if function is None:
        raise ValueError("f at the minimum is needed: give function= too, or least=")
    if np.isnan(least := float(values_at(function, minimum))):
        raise ValueError(f"f is not finite at the given minimum {minimum.tolist()}")
    return least, True


def _best(runs: list[Steps], known: Known) -> Steps:
    """Return the run that came to rest lowest. One that diverges may have fallen lower still."""
    rested = [steps for steps in runs if has_come_to_rest(steps)]
    return min(rested or runs, key=lambda steps: _best_value(steps, known))


def _best_value(steps: Steps, known: Known) -> float:
    """Return a run's lowest f, or its last under constraints, where lower may be infeasible."""
    return float(steps.values[-1] if known.constraints else steps.values.min())


def _minimum_of(function: Function | None, steps: Steps, known: Known) -> Vector | None:
    """Return the minimiser that a descent from the run's best point reaches, if it is known."""
    points = steps.points
    best = points[-1 if known.constraints else steps.values[: len(points)].argmin()]
    return minimum_near(function, best, known.bounds, known.constraints)


def _distances(tracks: Sequence[Track], known: Known) -> Errors:
    """Return ‖x − x*‖, where x* is the minimum that each run was heading for."""
    minima = [
        _minimum_of(track.function, track.steps, known) if known.minimum is None else known.minimum
        for track in tracks
    ]
    found = [minimum for minimum in minima if minimum is not None]
    if not found:
        raise ValueError(
            "the distance needs a minimum, and none is known: give its point as minimum=, "
            "or as --minimum on the command line"
        )
    errors = []
    for track, own in zip(tracks, minima, strict=True):
        minimum = found[0] if own is None else own
        distances = np.array([norm(x - minimum) for x in track.steps.points])
        errors.append(np.where(distances > EPSILON * norm(minimum), distances, 0))
    return Errors("‖x − x*‖", errors)


def _gradient_norms(tracks: Sequence[Track], known: Known) -> Errors:
    errors = []
    for _, steps, function in tracks:
        if function is None:
            raise ValueError("the gradient's norm needs function=")
        exact = function.gradient if isinstance(function, Formula | Problem) else None
        gradient = gradient_of(function, steps.start, gradient=exact, bounds=known.bounds)
        with np.errstate(all="ignore"):
            errors.append(np.array([norm(gradient(x)) for x in steps.points]))
    return Errors("‖∇f‖", errors)


def _step_lengths(tracks: Sequence[Track], known: Known) -> Errors:
    """Return ‖Δx‖. A null step, as when a simplex keeps its best vertex, is no sign of arrival."""
    lengths = [np.concatenate([[0.0], track.steps.lengths]) for track in tracks]
    return Errors("step length ‖Δx‖", [np.where(each > 0, each, np.nan) for each in lengths])


QUANTITIES: Mapping[str, Callable[[Sequence[Track], Known], Errors]] = {
    "value": _values,
    "gradient-norm": _gradient_norms,
    "distance": _distances,
    "step-length": _step_lengths,
}
EFFORT_NAMES: Mapping[str, str] = {
    "iterations": "iteration",
    "evaluations": "evaluations of f",
    "calls": "calls of f, the gradient and the Hessian",
}


def effort(steps: Steps, against: Against) -> Vector:
    """Return what the run had spent at the start and after each step."""
    if against == "iterations":
        return np.arange(len(steps) + 1.0)
    if len(counts := steps.evaluations) != len(steps):
        raise ValueError(
            "this result was stored by version 1.0, which kept no evaluations for each step: "
            "draw it against iterations, or run it again"
        )
    return np.concatenate([[1.0], counts[:, 0] if against == "evaluations" else counts.sum(axis=1)])
