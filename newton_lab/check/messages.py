"""The verdicts on a point x: a status, and a message that says what was found and what to try.

A `distance` is relative: the largest change of a variable, divided by its typical magnitude. A
`reduction` is an amount by which f falls, and `noise` is the standard deviation of f's values.
"""

from newton_lab.core.status import PointKind, Status, Variables, Verdict, spelled


def _success(message: str, undetermined: Variables = ()) -> Verdict:
    """Return a success without a valid quadratic model, for which the distance is given as 0."""
    return Verdict(Status.CONVERGED, message, PointKind.MINIMUM, 0.0, undetermined=undetermined)


def minimum(distance: float, reduction: float) -> Verdict:
    """Return the success for a smooth minimum with a positive definite Hessian."""
    message = (
        f"Found a local minimum: a Newton step would change x by a relative {distance:.1e} and "
        f"lower f by {reduction:.1e}."
    )
    return Verdict(Status.CONVERGED, message, PointKind.MINIMUM, distance, has_valid_model=True)


def minimum_reached(verdict: Verdict, reduction: float) -> Verdict:
    """Return a verdict of `minimum`, reworded because its Newton step has now been taken."""
    message = (
        f"Found a local minimum: the last Newton step changed x by a relative "
        f"{verdict.distance:.1e} and lowered f by {reduction:.1e}."
    )
    return verdict._replace(message=message)


def no_free_variables() -> Verdict:
    """Return the success for a minimum at which every variable is on a bound."""
    return _success("Found a local minimum at which no variable is free.")


def minimum_within_noise(noise: float) -> Verdict:
    """Return the success for a noisy f."""
    return _success(
        f"Found a local minimum, as nearly as f can show: no step lowers it by much more than its "
        f"noise of {noise:.1e}."
    )


def higher_order_minimum(reduction: float) -> Verdict:
    """Return the success for an isolated minimum at which f is not quadratic, as x⁴ is at 0."""
    return _success(
        "Found a local minimum at which f is not quadratic: it rises in every direction, and no "
        f"point nearby is lower by {reduction:.1e}."
    )


def set_of_minima(variables: Variables) -> Verdict:
    """Return the success for a minimum from which these variables can move without changing f."""
    return _success(
        "Found a local minimum that is not isolated: f is flat along a direction through x, so "
        f"{spelled(variables)} not determined.",
        variables,
    )


def nonsmooth_minimum(reduction: float) -> Verdict:
    """Return the success for a minimum at a kink or a jump."""
    return _success(
        "Found a local minimum where f is not smooth (a kink or a jump): a fresh descent from "
        f"nearby finds nothing lower by {reduction:.1e}."
    )


def short_of_minimum(distance: float, reduction: float) -> Verdict:
    """Return the failure for a point from which Newton's step is not negligible."""
    message = (
        f"Stopped short of a minimum: a Newton step would still change x by a relative "
        f"{distance:.1e} and lower f by {reduction:.1e}. Try a tighter stop rule, exact "
        "derivatives or another method."
    )
    return Verdict(Status.STALLED, message, PointKind.NOT_STATIONARY, distance)


def still_falling(reduction: float, distance: float) -> Verdict:
    """Return the failure for a point near which a lower one was found."""
    message = (
        f"Stopped short of a minimum: f is lower by {reduction:.1e} at a relative distance of "
        f"{distance:.1e} from x. Try a tighter stop rule, another method or another start."
    )
    return Verdict(Status.STALLED, message, PointKind.NOT_STATIONARY, distance)


def nonsmooth_descent(reduction: float) -> Verdict:
    """Return the failure for a kink or a jump along which f still falls."""
    message = (
        f"Stopped short of a minimum where f is not smooth (a kink or a jump): f is lower by "
        f"{reduction:.1e} nearby. Start again from here with the default method, or smooth f."
    )
    return Verdict(Status.STALLED, message, PointKind.NOT_STATIONARY)


def unconfirmed() -> Verdict:
    """Return the failure for a point that could be neither confirmed nor refuted."""
    message = (
        "Stopped where no smooth model fits f, as at a kink or a jump. No lower point was found, "
        "but x could not be confirmed as a minimum. Try smoothing f, exact derivatives or bounds."
    )
    return Verdict(Status.STALLED, message)


def spurious_minimum(noise: float) -> Verdict:
    """Return the failure for a minimum that rounding errors may have made."""
    message = (
        f"Stopped where f has lost its digits: its noise of {noise:.1e} is far above that at the "
        "start, so x may be a spurious minimum made by rounding. Compute f more stably, or give "
        "bounds."
    )
    return Verdict(Status.STALLED, message)


def cancellation_ahead(noise: float, variables: Variables) -> Verdict:
    """Return the failure for a point beyond which f falls only by growing rounding errors."""
    message = (
        f"Stopped before f loses its digits: as {spelled(variables)} moved on, f falls by no more "
        f"than its noise, which grows to {noise:.1e}. It may have no minimum at a finite point. "
        "Compute f more stably, or give bounds."
    )
    return Verdict(Status.PLATEAU, message, PointKind.PLATEAU, undetermined=variables)


def at_pole() -> Verdict:
    """Return the failure for a point at which f falls without limit."""
    return Verdict(
        Status.UNBOUNDED,
        "f appears to be unbounded below: it falls ever more steeply towards x, as log(s) does "
        "towards s = 0. Give bounds that keep x away from this pole.",
    )


def maximum(reduction: float) -> Verdict:
    """Return the failure for a local maximum."""
    message = (
        f"Found a maximum, not a minimum: f curves downward in every direction, and is lower by "
        f"{reduction:.1e} nearby. Start elsewhere, or use method='trust-region' or the default."
    )
    return Verdict(Status.MAXIMUM, message, PointKind.MAXIMUM)


def saddle(reduction: float) -> Verdict:
    """Return the failure for a stationary point that is neither a minimum nor a maximum."""
    message = (
        f"Found a saddle or inflection point, not a minimum: f is lower by {reduction:.1e} along "
        "one direction. Start elsewhere, or use method='trust-region' or the default."
    )
    return Verdict(Status.SADDLE, message, PointKind.SADDLE)


def plateau(fun: float, variables: Variables) -> Verdict:
    """Return the failure for an asymptote, or for a region where f is constant."""
    message = (
        f"Stopped on a plateau: f stays at {fun:.6g} however far {spelled(variables)} moved, "
        "and may have no minimum at a finite point. Start where f depends on every variable."
    )
    return Verdict(Status.PLATEAU, message, PointKind.PLATEAU, undetermined=variables)


def at_domain_boundary(is_jump: bool) -> Verdict:
    """Return the failure for a point beside which f is undefined, or else jumps."""
    cause = "f jumps or is not finite" if is_jump else "f or its gradient is not finite"
    return Verdict(
        Status.NON_FINITE,
        f"{cause} right beside x, so x cannot be checked; the least value may lie on the edge of "
        "f's domain. Give bounds, or change variables to remove the edge (x = exp(u) for x > 0).",
    )


def wrong_gradient(complaint: str) -> Verdict:
    """Return the failure for a wrong gradient. The `complaint` names the wrong component."""
    return Verdict(
        Status.WRONG_GRADIENT,
        f"{complaint} Correct it, or leave `gradient` out; check_gradient=False lets it pass.",
    )


def continued_by_values(wrong: Verdict, last: Verdict) -> Verdict:
    """Return a verdict of `wrong_gradient`, with the `last` verdict of the run that went on."""
    return wrong._replace(
        message=f"{wrong.message} The run went on with values of f alone. {last.message}"
    )
