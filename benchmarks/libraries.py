"""The problems that other libraries hand to SciPy: python -m benchmarks.libraries

Each fit of library_problems.py is stopped at its call of SciPy. Three solvers get that call's
function, derivatives, start, bounds and constraints: the call as the library made it, the same call
with tight tolerances, and newton_lab with its defaults. All three are judged by one rule.

f* is the lowest value that any of them finds, after further descent by SciPy's methods. The
tolerance is 1e-6·max(|f*|, min(1, f(start) − f*)). A run has solved the problem if further descent
from its answer gains no more than the tolerance, so another local minimum counts. A false success
claims success although further descent gains over 100 times the tolerance. A false failure has
solved the problem and does not claim success.
"""

import argparse
import contextlib
import statistics
import warnings
from typing import NamedTuple

import numpy as np
import scipy.optimize

import newton_lab as nl
from benchmarks.flags import CLEARLY, TOLERANCE
from benchmarks.scipy_calls import study_last_call
from benchmarks.timing import median_seconds
from newton_lab.lab import Table

# The most evaluations of f in one stage of the further descent.
DESCENT_BUDGET = 1500
# The further descent uses a simplex up to this many variables.
SIMPLEX_SIZE_LIMIT = 30
# A pair of solvers is timed again and again for this many seconds.
TIMING_SECONDS = 0.3


def newton_lab(call, routines):
    function, derivative, hessian = [*routines, None, None][:3]
    if call.is_fit:
        result = nl.least_squares(function, call.start.copy(), derivative, call.bounds)
    else:
        options = {"constraints": call.constraints} if call.constraints else {}
        options |= {"gradient": call.returns_pair or derivative, "hessian": hessian}
        result = nl.minimize(function, call.start.copy(), bounds=call.bounds, **options)
    return result.x, result.success


OURS, LIBRARY = "newton_lab", "the library's call"
SOLVERS = {
    OURS: newton_lab,
    LIBRARY: lambda call, routines: call.repeat(routines, call.start),
    "the same call, tight": lambda call, routines: call.repeat(routines, call.start, True),
}


class Run(NamedTuple):
    x: np.ndarray
    fun: float
    success: bool
    evaluations: int


class Score(NamedTuple):
    """`excess` is f − f* in tolerances, and `time` is relative to the library's call."""

    solved: bool
    false_success: bool
    false_failure: bool
    excess: float
    evaluations: int
    time: float | None

    @property
    def at_best(self):
        return self.excess <= 1


def run(solve, call):
    """Evaluations are the distinct points given to the routine that got the most."""

    def recording(routine, points):
        def recorded(x):
            points.add(hash(np.asarray(x, dtype=float).tobytes()))
            return routine(x)

        return recorded

    seen = [set() for _ in call.routines]
    try:
        x, success = solve(call, list(map(recording, call.routines, seen)))
    except Exception as error:  # a library's f may refuse a point; that run has failed
        print(f"{type(error).__name__}: {error}")
        x, success = call.start, False
    return Run(x, call.value(x), bool(success), max(map(len, seen)))


class _StageOver(BaseException):
    """This is no Exception, so that no solver takes it for a failed evaluation."""


def descend(call, x, enough=-np.inf):
    """Return the lowest f that SciPy finds from x. It stops as soon as f is below `enough`."""
    lowest, calls = call.value(x), 0

    def watched(point):
        nonlocal x, lowest, calls
        answer, calls = call.routines[0](point), calls + 1
        if call.value_in(answer) < lowest and call.is_feasible(point):
            x, lowest = np.array(point, dtype=float), call.value_in(answer)
        if lowest < enough or calls >= DESCENT_BUDGET:
            raise _StageOver
        return answer

    def value(point):
        return call.value_in(watched(point)) if call.is_feasible(point) else np.inf

    def tight_call():
        call.repeat([watched, *call.routines[1:]], x, is_tight=True)

    def simplex():
        edges = np.diag(1e-3 * np.abs(x) + 1e-8)
        options = {"initial_simplex": [x, *(x + edges)], "adaptive": True, "maxiter": np.inf}
        options |= {"xatol": np.inf, "fatol": 1e-12 * abs(lowest)}
        scipy.optimize.minimize(value, x, method="Nelder-Mead", bounds=call.bounds, options=options)

    for stage in (
        [tight_call, simplex, tight_call] if x.size <= SIMPLEX_SIZE_LIMIT else [tight_call]
    ):
        calls = 0
        with contextlib.suppress(_StageOver, ValueError, np.linalg.LinAlgError):
            stage()
    return lowest


def relative_time(solve, call):
    own, library = (lambda s=s: s(call, call.routines) for s in (solve, SOLVERS[LIBRARY]))
    own_seconds, library_seconds = median_seconds(own, library, TIMING_SECONDS)
    return own_seconds / library_seconds


def study(call):
    """Return each solver's score on one call."""
    runs = {name: run(solve, call) for name, solve in SOLVERS.items()}
    best = descend(call, min(runs.values(), key=lambda r: r.fun).x)
    tolerance = TOLERANCE * max(abs(best), min(1, call.value(call.start) - best))
    scores, is_timed = {}, runs[LIBRARY].fun - best <= tolerance
    for name, (x, fun, success, evaluations) in runs.items():
        excess, gain = (fun - best) / tolerance, np.inf
        if excess <= 1:
            gain = excess
        elif np.isfinite(fun):
            gain = (fun - descend(call, x, fun - CLEARLY * tolerance)) / tolerance
        time = None
        if is_timed and excess <= 1:
            time = 1.0 if name == LIBRARY else relative_time(SOLVERS[name], call)
        flags = success and gain > CLEARLY, gain <= 1 and not success
        scores[name] = Score(gain <= 1, *flags, excess, evaluations, time)
    return scores


def cost_ratios(results, solver):
    """Return the ratios of evaluations and of times where the solver and the library reach f*."""
    both = [scores for scores in results if scores[solver].time]
    evaluations = [scores[solver].evaluations / scores[LIBRARY].evaluations for scores in both]
    return evaluations, [scores[solver].time for scores in both]


def mean_costs(results, solver):
    return [statistics.geometric_mean(r) if r else None for r in cost_ratios(results, solver)]


def count(results, solver, field):
    return sum(bool(getattr(scores[solver], field)) for scores in results)


def solver_table(results):
    fields = ["solved", "at_best", "false_success", "false_failure"]
    rows = [
        [name, *(count(results, name, field) for field in fields), *mean_costs(results, name)]
        for name in SOLVERS
    ]
    columns = ["solver", *(field.replace("_", " ") for field in fields), "evaluations", "time"]
    ratios, notes = cost_ratios(results, OURS)[0], []
    if ratios:
        notes = [
            f"Our ratios are over {len(ratios)} fits. That of the evaluations ranges from "
            f"{min(ratios):.2f} to {max(ratios):.1f}."
        ]
    return Table(columns, rows, title=f"{len(results)} fits", digits=".2f", notes=notes)


def library_table(groups):
    rows = [
        [name, len(group), *(count(group, s, "solved") for s in SOLVERS), *mean_costs(group, OURS)]
        for name, group in groups.items()
    ]
    solved = ["we solve", "its call solves", "the tight call solves"]
    return Table(["library", "fits", *solved, "our evaluations", "our time"], rows, digits=".2f")


def described(score):
    ending = "solved" if score.solved else "unsolved"
    parts = ["at best" if score.at_best else f"{ending}, {score.excess:.2g} tolerances above f*"]
    parts += [f"{score.evaluations} evaluations", score.time and f"time {score.time:.1f}"]
    parts += [score.false_success and "FALSE SUCCESS", score.false_failure and "FALSE FAILURE"]
    return ", ".join(filter(None, parts))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", default="", help="the fits whose library or name contains this")
    parser.add_argument("--verbose", action="store_true", help="print every solver's run")
    parser.add_argument("--format", default="text")
    arguments = parser.parse_args()
    from benchmarks.library_problems import FITS  # this loads all six libraries and their data

    groups = {}
    for library, fits in FITS.items():
        for name in (name for name in fits if arguments.only in f"{library}: {name}"):
            with warnings.catch_warnings(record=True, action="ignore"), np.errstate(all="ignore"):
                scores = study_last_call(fits[name], study)
            groups.setdefault(library, []).append(scores)
            if arguments.verbose:
                print(f"{library}: {name}", *map(described, scores.values()), sep=" | ", flush=True)
    if not groups:
        parser.error(f"no fit has {arguments.only!r} in its name")
    results = [scores for group in groups.values() for scores in group]
    tables = solver_table(results), library_table(groups)
    print(*(table.render(arguments.format) for table in tables), sep="\n\n")


if __name__ == "__main__":
    main()
