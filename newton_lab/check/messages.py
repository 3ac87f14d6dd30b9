"""The verdicts of the end check, in words: the figures, and what to try next."""

import attrs

from newton_lab.core.status import PointKind, Status, Verdict


def _success(message: str) -> Verdict:
    return Verdict(Status.CONVERGED, message, PointKind.MINIMUM, 0.0)


def minimum(distance: float, decrease: float) -> Verdict:
    message = (
        f"Found a local minimum: a Newton step would move x by {distance:.1e} of its size and "
        f"lower f by {decrease:.1e}."
    )
    return Verdict(Status.CONVERGED, message, PointKind.MINIMUM, distance, is_sharp=True)


def minimum_reached(verdict: Verdict, gain: float) -> Verdict:
    """The verdict of `minimum`, after its Newton step has been taken."""
    message = (
        f"Found a local minimum: the last Newton step moved x by {verdict.distance:.1e} of its "
        f"size and lowered f by {gain:.1e}."
    )
    return attrs.evolve(verdict, message=message)


def minimum_within_noise(noise: float) -> Verdict:
    return _success(
        f"Found a local minimum, as nearly as f can show: no step lowers it by much more than its "
        f"noise of {noise:.1e}."
    )


def flat_minimum() -> Verdict:
    return _success(
        "Found a local minimum that is not isolated: f is level along a direction through x, so "
        "some combination of the variables is not determined."
    )


def rough_minimum() -> Verdict:
    return _success(
        "Found a local minimum where f is not smooth (a kink or noise): no probe around x is lower."
    )


def short_of_minimum(distance: float, decrease: float) -> Verdict:
    message = (
        f"Stopped short of a minimum: a Newton step would still move x by {distance:.1e} of its "
        f"size and lower f by {decrease:.1e}. Try a tighter stop rule, exact derivatives or "
        "another method."
    )
    return Verdict(Status.STALLED, message, PointKind.NOT_STATIONARY, distance)


def still_falling(gain: float, length: float) -> Verdict:
    message = (
        f"Stopped short of a minimum: f is lower by {gain:.1e} at a distance of {length:.1e} of "
        "x's size. Try a tighter stop rule, another method or another start."
    )
    return Verdict(Status.STALLED, message, PointKind.NOT_STATIONARY, length)


def rough_slope() -> Verdict:
    message = (
        "Stopped short of a minimum where f is not smooth (a kink or noise): a point nearby is "
        "lower. Start again from here with method='nelder-mead', or smooth f."
    )
    return Verdict(Status.STALLED, message, PointKind.NOT_STATIONARY)


def maximum(gain: float) -> Verdict:
    message = (
        f"Found a maximum, not a minimum: f curves downward in every direction, and is lower by "
        f"{gain:.1e} nearby. Start elsewhere, or use method='trust-region' or the default."
    )
    return Verdict(Status.MAXIMUM, message, PointKind.MAXIMUM)


def saddle(gain: float) -> Verdict:
    message = (
        f"Found a saddle or inflection point, not a minimum: f is lower by {gain:.1e} along one "
        "direction. Start elsewhere, or use method='trust-region' or the default."
    )
    return Verdict(Status.SADDLE, message, PointKind.SADDLE)


def plateau(fun: float) -> Verdict:
    message = (
        f"Stopped on a plateau: f stays at {fun:.6g} far out along some direction, and may have no "
        "minimum at a finite point. Start where f depends on every variable."
    )
    return Verdict(Status.PLATEAU, message, PointKind.PLATEAU)


def at_edge() -> Verdict:
    return Verdict(
        Status.NON_FINITE,
        "f or its gradient is not finite right beside x, so x cannot be checked; the least value "
        "may lie on the edge of f's domain. Change variables to remove the edge (x = exp(u) for "
        "x > 0).",
    )


def wrong_gradient(complaint: str) -> Verdict:
    return Verdict(Status.WRONG_GRADIENT, f"{complaint} Correct it, or leave `gradient` out.")
