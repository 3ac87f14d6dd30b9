"""The verdicts of the end check, in words: the figures, and what to try next."""

from newton_lab.core.status import PointKind, Status, Variables, Verdict, spelled


def _success(message: str, undetermined: Variables = ()) -> Verdict:
    return Verdict(Status.CONVERGED, message, PointKind.MINIMUM, 0.0, undetermined=undetermined)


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
    return verdict._replace(message=message)


def corner() -> Verdict:
    return _success("Found a local minimum at which no variable is free.")


def minimum_within_noise(noise: float) -> Verdict:
    return _success(
        f"Found a local minimum, as nearly as f can show: no step lowers it by much more than its "
        f"noise of {noise:.1e}."
    )


def flat_bottom(margin: float) -> Verdict:
    return _success(
        "Found a local minimum at which f is no parabola: it rises every way, and nothing nearby "
        f"is lower by {margin:.1e}."
    )


def set_of_minima(variables: Variables) -> Verdict:
    return _success(
        "Found a local minimum that is not isolated: f is level along a direction through x, so "
        f"{spelled(variables)} not determined.",
        variables,
    )


def rough_minimum(margin: float) -> Verdict:
    return _success(
        "Found a local minimum where f is not smooth (a kink or a wall): a fresh descent from "
        f"nearby finds nothing lower by {margin:.1e}."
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


def rough_slope(gain: float) -> Verdict:
    message = (
        f"Stopped short of a minimum where f is not smooth (a kink or a wall): f is lower by "
        f"{gain:.1e} nearby. Start again from here with the default method, or smooth f."
    )
    return Verdict(Status.STALLED, message, PointKind.NOT_STATIONARY)


def unconfirmed() -> Verdict:
    message = (
        "Stopped where no smooth model fits f, as at a kink or a wall. No lower point was found, "
        "but x could not be confirmed as a minimum. Try smoothing f, exact derivatives or bounds."
    )
    return Verdict(Status.STALLED, message)


def pit(noise: float) -> Verdict:
    message = (
        f"Stopped where f has lost its digits: its noise of {noise:.1e} is far above that at the "
        "start, so x may lie in a pit that rounding dug. Compute f more stably, or give bounds."
    )
    return Verdict(Status.STALLED, message)


def brink(noise: float, variables: Variables) -> Verdict:
    message = (
        f"Stopped before f loses its digits: as {spelled(variables)} moved on, f falls by no more "
        f"than its noise, which grows to {noise:.1e}. It may have no minimum at a finite point. "
        "Compute f more stably, or give bounds."
    )
    return Verdict(Status.PLATEAU, message, PointKind.PLATEAU, undetermined=variables)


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


def plateau(fun: float, variables: Variables) -> Verdict:
    message = (
        f"Stopped on a plateau: f stays at {fun:.6g} however far {spelled(variables)} moved, "
        "and may have no minimum at a finite point. Start where f depends on every variable."
    )
    return Verdict(Status.PLATEAU, message, PointKind.PLATEAU, undetermined=variables)


def at_edge(is_wall: bool) -> Verdict:
    cause = "f jumps or is not finite" if is_wall else "f or its gradient is not finite"
    return Verdict(
        Status.NON_FINITE,
        f"{cause} right beside x, so x cannot be checked; the least value may lie on the edge of "
        "f's domain. Give bounds, or change variables to remove the edge (x = exp(u) for x > 0).",
    )


def wrong_gradient(complaint: str) -> Verdict:
    return Verdict(
        Status.WRONG_GRADIENT,
        f"{complaint} Correct it, or leave `gradient` out; check_gradient=False lets it pass.",
    )
