"""Descend, measure f where the descent ends, and go on from what that shows."""

import itertools
from collections.abc import Generator, Iterator
from typing import Protocol

from newton_lab.check import messages
from newton_lab.check.verdict import SIGNIFICANT, Examination
from newton_lab.core.arrays import EPSILON
from newton_lab.core.status import Status, Verdict
from newton_lab.core.steps import Step
from newton_lab.methods.direct.nelder_mead import NelderMeadMethod
from newton_lab.methods.direct.simplex import regular_simplex
from newton_lab.models.local import LocalModel
from newton_lab.solver.default.position import Descending, Ending, Position

# Beyond this many variables a simplex gains too little to be worth its evaluations.
MOST_SIMPLEX = 50
# After this many descents that end on the edge of f's domain, the least value is taken to be there.
MOST_EDGES = 3
_FINAL = (Status.CONVERGED, Status.PLATEAU, Status.WRONG_GRADIENT)


class Descent(Protocol):
    def descend(self, tolerance: float) -> Descending:
        """Go down from the position until the next step is within `tolerance`, or gets nowhere."""

    def examine(self, ending: Ending) -> Examination:
        """The end check at the position, helped by what the descent knows."""

    def learn(self, found: Examination, model: LocalModel) -> None:
        """Take the measured model as the start of the next descent."""


def settle(position: Position, descent: Descent) -> Generator[Step, None, Verdict]:
    """Go on until x is a minimum, or nothing that we have lowers f."""
    tolerance, edges = position.eps, 0
    for attempt in itertools.count():
        before = position.fun
        ending = yield from descent.descend(tolerance)
        found = descent.examine(ending)
        model = found.model
        is_near = _is_near(position, found, ending, attempt)
        if is_near and found.verdict.status in _FINAL and not found.is_rough:
            break
        edges += model is None
        is_late = attempt > (0 if ending is Ending.STALLED else 1)
        is_stuck = model is None or (is_late and _is_no_gain(before, position, found))
        is_puzzling = model is None or ending is Ending.STALLED or not model.rises.all()
        if is_near or is_stuck or (is_late and is_puzzling and ending is not Ending.OVERDUE):
            if found.verdict.status is Status.WRONG_GRADIENT or edges > MOST_EDGES:
                break
            if found.lower is not None:
                yield position.move_to(found.lower, "probe")
            if found.is_rough or (is_stuck and found.lower is None):
                yield from _search_directly(position, found.noise)
            if (is_stuck or found.is_rough) and _is_no_gain(found.fun, position, found):
                break
        if model is not None and not found.is_rough:
            descent.learn(found, model)
        if ending is Ending.ARRIVED and attempt > 0:
            tolerance /= 10
    return (yield from _finish(position, found))


def _finish(position: Position, found: Examination) -> Generator[Step, None, Verdict]:
    verdict, model = found.verdict, found.model
    if verdict.status is not Status.CONVERGED or model is None:
        return verdict
    last = model.x + model.newton_step
    if verdict.distance > position.eps and position.objective.value(last) < position.fun:
        yield position.move_to(last, "classic-newton")
        verdict = messages.minimum_reached(verdict, found.fun - position.fun)
    # Level ground that far out is an asymptote, not a line of minima.
    if not (verdict.is_sharp or found.is_rough or model.rises.all()) and position.has_run_off:
        return messages.plateau(position.fun)
    return verdict


def _is_near(position: Position, found: Examination, ending: Ending, attempt: int) -> bool:
    if (model := found.model) is None:
        return False
    if position.is_within(position.eps, model.newton_step, model.decrease):
        return True
    # With a singular Hessian x never settles; sixteen digits of f's fall must do.
    if ending is Ending.STALLED or (attempt > 0 and not model.rises.all()):
        found.negligible = EPSILON * min(position.fallen, 1e3)
    return model.decrease <= found.negligible


def _is_no_gain(before: float, position: Position, found: Examination) -> bool:
    return before - position.fun <= SIGNIFICANT * found.noise


def _search_directly(position: Position, noise: float) -> Iterator[Step]:
    """Nelder–Mead from a wide simplex, which sees past kinks, ripples and noise."""
    sizes = position.sizes
    if sizes.size > MOST_SIMPLEX:
        return
    simplex = position.x + regular_simplex(0 * sizes, 0.1) * sizes
    method = position.borrow(NelderMeadMethod, simplex=simplex, adaptive=True)
    method.eps = 0.01 * position.eps * float(sizes.min())
    for step in itertools.islice(position.follow(method, "nelder-mead"), 200 * sizes.size):
        yield step
        if step.x_spread < method.eps or step.fun_spread <= noise:
            return
