"""Corrections of a step for the bend of the residuals, from values that are known already."""

import math
from collections.abc import Iterator

import numpy as np

from newton_lab.core.arrays import Vector
from newton_lab.evaluation.linearisation import Linearisation
from newton_lab.methods.least_squares.region import FAR, POOR, Region
from newton_lab.methods.least_squares.subproblem import Subproblem

# A step is undamped if it is shorter than this part of the radius.
INSIDE = 0.99
# The bend along the last step is that along the next if the cosine between them is above this.
ALIGNED = 0.95
# The least discriminant: a step stops short of a double root, where J would be singular.
LEAST_DISCRIMINANT = 0.01
# A correction holds while it is below this part of the step.
MOST_BEND = 0.5


def foreseen(
    region: Region, here: Linearisation, p: Vector, earlier: Linearisation
) -> Vector | None:
    """An undamped p, for residuals that go on bending as they did since `earlier`.

    The model is r + J·p + bend·t², where t is p's part along the last step, as in tensor methods.
    """
    s = earlier.x - here.x
    if region.is_curved or not s.any() or region.length(p) > INSIDE * region.radius:
        return None
    bend = earlier.residuals - here.residuals - here.jacobian @ s
    change = -(bend @ here.factors.left) @ here.factors.axes
    dual = region.weights**2 * s / region.length(s) ** 2
    along, turn = float(dual @ p), float(dual @ change)
    if abs(along) * region.length(s) < ALIGNED * region.length(p) or not turn:
        return None
    t = 2 * along / (1 + math.sqrt(max(1 - 4 * along * turn, LEAST_DISCRIMINANT)))
    change *= (t - along) / turn  # t = along + turn·t²
    is_inside = (region.box.move(here.x, p + change) == here.x + (p + change)).all()
    return p + change if is_inside and region.length(change) <= region.length(p) else None


def past_infinity(region: Region, here: Linearisation) -> Iterator[tuple[Vector, float]]:
    """Steps and their promises, if the model would more than treble a variable that has gone far.

    On an asymptote f = a + b/x, which goes on falling as 1/x passes through zero. Where a step adds
    t·x, the same step in 1/x leads to x/(1 − t): for t = 2 the mirror image, and for more nearer.
    """
    x, growth, model = here.x, np.abs(here.x) / region.first_sizes, Subproblem.of(here)
    whole = model.step(region.box, here.factors.lengths)
    parts = np.where(x == 0, 0.0, whole / x)
    if not (most := parts[lead := int((parts * (growth > FAR)).argmax())]) > 2:
        return
    is_running = parts > most / 2
    for t in (min(most, 1 + growth[lead]), 2.0):
        end = x + whole * t / most * np.where(is_running, 1 / (1 - t), 1.0)
        yield end - x, (promise := model.gain(whole * t / most))
        # A variable that acts by its magnitude, as a radius does, keeps its sign.
        for i in np.flatnonzero(is_running) if is_running.sum() > 1 else ():
            yield np.where(np.arange(x.size) == i, -end, end) - x, promise


def bent(region: Region, here: Linearisation, p: Vector, arrival: Vector) -> Vector | None:
    """p again, with its damping, for residuals that miss their model as they did at `arrival`."""
    model, weights = Subproblem.of(here), region.weights
    miss = (arrival - here.residuals - here.jacobian @ p) @ here.factors.left
    damping = max(-(model.rest + model.root @ p) @ model.root @ p, 0.0) / np.square(
        region.length(p)
    )
    if not np.isfinite(miss.sum() + damping):
        return None
    free, change = ~region.box.held(here.x, here.gradient), np.zeros(p.size)
    matrix = np.vstack([model.root / weights, math.sqrt(damping) * np.eye(p.size)])[:, free]
    change[free] = np.linalg.lstsq(matrix, np.append(-miss, 0 * p), rcond=None)[0] / weights[free]
    left = arrival + here.jacobian @ change
    is_worthy = here.fun - left @ left > POOR * model.gain(p)
    return (
        p + change if is_worthy and region.length(change) <= MOST_BEND * region.length(p) else None
    )
