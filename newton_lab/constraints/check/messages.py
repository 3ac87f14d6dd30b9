"""The verdicts that only a run with constraints can have, in the user's names.

`spelled` lists names as the subject of a sentence, with its verb: "a is", or "a and b are".
"""

from newton_lab.core.status import PointKind, Status, Variables, Verdict, spelled

NO_LOWER_POINT = "Found a local minimum: no feasible point nearby is lower. It may not be isolated."


def _success(message: str) -> Verdict:
    """Return a success with x itself as the minimiser, as no model estimates a distance to it."""
    return Verdict(Status.CONVERGED, message, PointKind.MINIMUM, 0.0)


def isolated_point() -> Verdict:
    """Return the success for a point that the equalities determine."""
    return _success("Found a local minimum: the constraints allow no other point nearby.")


def vertex() -> Verdict:
    """Return the success for a point at which as many limits are active as there are variables."""
    return _success("Found a local minimum at a vertex of the feasible set.")


def constant_objective() -> Verdict:
    """Return the success for a problem that only asks for a feasible point."""
    return _success(
        "Found a feasible point. f had the same value wherever it was evaluated, so x is as good "
        "as any other."
    )


def degenerate_minimum() -> Verdict:
    """Return the success for a point at which no constraint qualification holds."""
    return _success(
        "Found a local minimum at which the gradients of the active constraints are dependent or "
        "vanish: fresh descents from nearby find no feasible point that is lower. Its multipliers "
        "may not be unique, or may not exist."
    )


def degenerate_and_unconfirmed() -> Verdict:
    """Return the failure for such a point if the descents did not come back to it."""
    return Verdict(
        Status.STALLED,
        "Stopped where the gradients of the active constraints are dependent or vanish, or where "
        "a constraint is not smooth, and x could not be confirmed as a minimum. Try another start, "
        "or state the constraints in another way.",
    )


def lower_feasible_point(reduction: float) -> Verdict:
    """Return the failure for a point from whose neighbourhood a descent got lower."""
    message = (
        f"Stopped short of a minimum: f is lower by {reduction:.1e} at another feasible point. "
        "Start again from here with the default method."
    )
    return Verdict(Status.STALLED, message, PointKind.NOT_STATIONARY)


def near_minimum(distance: float) -> str:
    """Return the message for a point at this relative distance from a confirmed minimiser."""
    return (
        "Found a local minimum: a descent along the constraints would change x by a relative "
        f"{distance:.1e}."
    )


def short_of_minimum(distance: float) -> Verdict:
    """Return the failure for a feasible point that a descent leaves by this relative distance."""
    message = (
        f"Stopped short of a minimum: a descent along the constraints would still change x by a "
        f"relative {distance:.1e} or more. Try a tighter stop rule or another method."
    )
    return Verdict(Status.STALLED, message, PointKind.NOT_STATIONARY, distance)


def not_yet_feasible(names: tuple[str, ...]) -> Verdict:
    """Return the failure for a point that misses constraints which are not known to conflict."""
    return Verdict(
        Status.STALLED,
        f"Stopped short of a minimum: {spelled(names)} not met. Try a tighter stop rule, "
        "exact derivatives or another method.",
    )


def infeasible(names: tuple[str, ...], involves_bounds: bool) -> Verdict:
    """Return the failure for constraints that no point near x meets together."""
    problem = "in conflict" if len(names) > 1 else "not met"
    return Verdict(
        Status.INFEASIBLE,
        f"No feasible point was found: {spelled(names)} {problem}"
        f"{' within the bounds' * involves_bounds}, and no step lowers the violation. This is a "
        "local finding: if the constraints are not linear, another start may reach a feasible "
        "point.",
    )


def plateau(fun: float, variables: Variables) -> Verdict:
    """Return the failure for an asymptote along the constraints."""
    message = (
        f"Stopped on a plateau: along the constraints f stays at {fun:.6g} however far "
        f"{spelled(variables)} moved, and may have no minimum at a finite point."
    )
    return Verdict(Status.PLATEAU, message, PointKind.PLATEAU, undetermined=variables)


def running_off(fun: float, variables: Variables, is_feasible: bool, is_level: bool) -> Verdict:
    """Return the failure for a run whose variables grow without limit. f may have levelled off."""
    who = f"{spelled(variables)} running off"
    if not is_feasible:
        status, cause = Status.DIVERGED, f"The method diverged: {who} outside the constraints."
    elif is_level:
        status, cause = Status.PLATEAU, f"f fell ever more slowly to {fun:.3g}, and {who}."
    else:
        status = Status.UNBOUNDED
        cause = (
            f"f appears to be unbounded below on the feasible set: it fell to {fun:.3g}, and {who}."
        )
    advice = "Check the signs in f and in the constraints, or give bounds."
    return Verdict(status, f"{cause} {advice}", undetermined=variables)


def undefined_at_start(names: tuple[str, ...]) -> Verdict:
    """Return the failure for constraints that have no finite value at the start."""
    return Verdict(
        Status.NON_FINITE,
        f"At the start {spelled(names)} not finite. The start may be infeasible, but every "
        "constraint must be defined there.",
    )


def wrong_derivative(name: str | None, variable: int | str, given: float, found: float) -> Verdict:
    """Return the failure for a wrong Jacobian of the named constraint, or else gradient of f."""
    subject, option = (f"Jacobian of {name}", "jacobian") if name else ("gradient", "gradient")
    return Verdict(
        Status.WRONG_GRADIENT,
        f"The {subject} disagrees with {'its values' if name else 'f'}: the derivative with "
        "respect to "
        f"{variable if isinstance(variable, str) else f'x[{variable}]'} is {given:.6g}, but "
        f"differences give {found:.6g}. Correct it, or leave `{option}` out; check_gradient=False "
        "lets it pass.",
    )
