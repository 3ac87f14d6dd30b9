"""Search down all partial derivatives at once, for a point x with too many variables for a Hessian.

Such a point is otherwise tested in a few directions that the run's own model suggests. But a model
that has misjudged a variable's units leaves it behind, and then cannot point to it. This search
uses no model. As in Rprop, each variable has its own step, which grows by the factor STRIDE for as
long as its partial derivative keeps its sign. Its use as a test is ours.
"""

import numpy as np

from newton_lab.core.arrays import EPSILON, Vector
from newton_lab.evaluation.differences import gradient_at
from newton_lab.evaluation.scaling import MIN_DIFFERENCE_STEP, STRIDE
from newton_lab.models.check_point import FIRST_DIFFERENCE_STEP, CheckPoint

# The search takes at most this many rounds, which span sixty orders of magnitude.
MAX_COORDINATE_ROUNDS = 100
# It ends after this many rounds that do not lower f.
MAX_COORDINATE_MISSES = 4


def search_coordinates(point: CheckPoint, reduction: float) -> Vector:
    """Return where the search ends. Each variable's first step predicts this `reduction` of f."""
    evaluator, x, misses = point.evaluator, point.x, 0
    gradient = gradient_at(evaluator, x)
    shortest = MIN_DIFFERENCE_STEP * np.where(x == 0, EPSILON * point.x_scale, np.abs(x))
    longest = FIRST_DIFFERENCE_STEP * np.minimum(point.x_scale, evaluator.x_scale(x))
    lengths = np.fmin(reduction / np.abs(gradient), longest)
    steps = -np.sign(gradient) * np.maximum(lengths, shortest)
    is_open = (np.abs(gradient) > 0) & ~evaluator.box.held(x, gradient)
    for _ in range(MAX_COORDINATE_ROUNDS):
        trial = evaluator.box.move(x, np.where(is_open, steps, 0.0))
        is_open = trial != x
        if misses == MAX_COORDINATE_MISSES or not is_open.any() or evaluator.value(trial) == np.inf:
            break
        rises = np.where(is_open, gradient_at(evaluator, trial) * steps, 0.0)
        falls = rises < 0
        kept = np.where(falls, trial, x)
        if falls.any() and evaluator.value(kept) <= evaluator.value(x) + point.noise:
            x, steps = kept, np.where(falls, STRIDE * steps, steps)
        else:
            misses += 1
        # A derivative can also turn because other variables have moved. If f is convex, their
        # effect is at most the geometric mean of this variable's predicted reduction and the
        # largest rise. So only a variable that rises by more is known to have passed its minimum.
        is_past = rises >= np.sqrt(np.abs(gradient * steps) * np.nanmax(rises, initial=0))
        is_open &= ~is_past if (is_past & is_open).any() else falls
    return x
