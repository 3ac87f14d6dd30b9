"""Add what the Jacobian J of the residuals r shows to the end check of a fit with a singular J.

The end check for a general f follows the directions in which f = r·r is flat, to tell a set of
minimisers from an asymptote. In a fit those directions are the null space of J, and r itself stays
the same along the set. These rules are ours.
"""

import attrs
import numpy as np

from newton_lab.check import messages
from newton_lab.check.outcome import Accepted, CheckResult, Rejected
from newton_lab.evaluation.residuals import ResidualEvaluator


def with_null_space(evaluator: ResidualEvaluator, result: Accepted) -> CheckResult:
    """Return the success with the undetermined variables that J names, or else a rejection."""
    verdict, tolerances = result.verdict, result.tolerances
    x, free = tolerances.x, tolerances.point.free
    if not (here := evaluator.linearised(x)).is_finite:
        return result
    if here.fun and verdict.undetermined and not here.norms.any():  # no variable changes r
        return Rejected(messages.plateau(tolerances.fun, verdict.undetermined), tolerances)
    moves = here.restricted(free).null_space_variables() & free
    # Variables with a far origin that trade off make a valley far longer than their scales.
    # Probes of that length miss its floor, and shorter ones miss its slope.
    if np.count_nonzero(moves & (here.norms > 0) & (evaluator.x_scale(x) < np.abs(x))) > 1:
        return Rejected(messages.unconfirmed(), tolerances)
    if not (verdict.undetermined and moves.any()):
        return result
    # J shows more exactly than a path along the set which of the free variables take part.
    moves |= ~free & np.isin(evaluator.named(np.full(x.size, True)), verdict.undetermined)
    return attrs.evolve(result, verdict=messages.set_of_minima(evaluator.named(moves)))
