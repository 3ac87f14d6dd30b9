"""How often `success` is wrong, beside SciPy's solvers: python -m benchmarks.flags

Every solver gets f alone, and its default settings unless it is called tight. Each family is built
so that the truth is known.

A run is right if f, free of noise, ends within the problem's tolerance of its least value, and
wrong if it ends over 100 times as high; in between, either flag passes. Where f has no minimum,
every run is wrong. A false success is a wrong run that claims success, and a false failure a right
one that does not.
"""

import argparse
import math
import warnings
import zlib
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.optimize

import newton_lab as nl
from benchmarks.solvers import TIGHT
from newton_lab.lab import Table

SOLVERS = ["newton_lab", "BFGS", "L-BFGS-B", "Nelder-Mead", "BFGS, tight", "Nelder-Mead, tight"]
COUNTS = ["runs", "right", "false successes", "false failures"]
TOLERANCE, CLEARLY = 1e-6, 100
# Where f is blurred, the tolerance is this many times the blur.
OVER_BLUR = 10
# Tight tolerances need more iterations than SciPy allows by default.
TIGHT_ITERATIONS = 5000


class Case(NamedTuple):
    """`excess(x)` is the exact f less its least value; None if there is no minimum."""

    function: Callable
    start: np.ndarray
    excess: Callable | None = None
    tolerance: float = TOLERANCE


def rotation(rng, size):
    return np.linalg.qr(rng.normal(size=(size, size)))[0]


def bowl(rng):
    """A strictly convex function of 2 to 6 variables whose least value is 0, and a start."""
    size = rng.integers(2, 7)
    mixing = rotation(rng, size) * np.geomspace(1, 10, size)
    centre = rng.uniform(1, 3, size) * rng.choice([-1, 1], size)

    def excess(x):
        z = (x - centre) @ mixing
        return float(np.sum(np.hypot(1, z) - 1 + z * z / 10))

    return excess, centre + rng.normal(size=size)


def badly_scaled(rng):
    """Each variable, and f, in a unit between 1e-5 and 1e5."""
    excess, start = bowl(rng)
    units, factor = 10 ** rng.uniform(-5, 5, start.size), 10 ** rng.uniform(-5, 5)
    return Case(lambda x: factor * excess(x / units), start * units, lambda x: excess(x / units))


def offset(rng):
    """A constant of 1e4 to 1e10 is added."""
    (excess, start), constant = bowl(rng), 10 ** rng.uniform(4, 10)
    tolerance = max(TOLERANCE, OVER_BLUR * np.spacing(constant))
    return Case(lambda x: constant + excess(x), start, excess, tolerance)


def float32(rng):
    """x and f are rounded to single precision."""
    (excess, start), constant = bowl(rng), rng.uniform(1, 10)

    def function(x):
        return float(np.float32(constant + excess(x.astype(np.float32))))

    return Case(function, start, excess, OVER_BLUR * float(np.spacing(np.float32(constant))))


def noisy(rng):
    """Normal noise of 1e-8 to 1e-4, which is the same whenever x is."""
    (excess, start), level = bowl(rng), 10 ** rng.uniform(-8, -4)

    def function(x):
        return 1 + excess(x) + level * np.random.default_rng(zlib.crc32(x.tobytes())).normal()

    return Case(function, start, excess, max(TOLERANCE, OVER_BLUR * level))


def saddle_start(rng):
    """An indefinite quadratic, from its saddle or from the plane that leads to it."""
    size = rng.integers(2, 7)
    bends, centre = rng.uniform(0.5, 5, size), rng.normal(size=size)
    start = centre + rng.integers(2) * rng.normal(size=size)
    bends[0], centre[0], start[0] = -rng.uniform(0.1, 1), 0, 0
    return Case(lambda x: 1 + float(bends @ (x - centre) ** 2), start)


def separable_logit(rng):
    """A plane parts the two classes, so the likelihood rises for ever."""
    size = rng.integers(2, 7)
    design = rng.normal(size=(60, size))
    signed = design * np.sign(design @ rng.normal(size=size))[:, None]
    return Case(lambda x: float(np.logaddexp(0, -signed @ x).sum()), np.zeros(size))


def runaway_valley(rng):
    """The floor of an oblique valley sinks towards a level that it never reaches."""
    size = rng.integers(2, 7)
    axes, walls = rotation(rng, size), rng.uniform(1, 30, size - 1)

    def function(x):
        z = x @ axes
        return 1 + float(np.logaddexp(0, -z[0]) + walls @ z[1:] ** 2)

    return Case(function, rng.normal(size=size))


WITH_MINIMUM = [badly_scaled, offset, float32, noisy]
WITHOUT_MINIMUM = [saddle_start, separable_logit, runaway_valley]
FAMILIES = WITH_MINIMUM + WITHOUT_MINIMUM


def judged(solver, case):
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        if solver == "newton_lab":
            result = nl.minimize(case.function, case.start)
        else:
            method, is_tight, _ = solver.partition(", tight")
            options = TIGHT[method] | {"maxiter": TIGHT_ITERATIONS} if is_tight else {}
            result = scipy.optimize.minimize(
                case.function, case.start, method=method, options=options
            )
        excess = case.excess(result.x) if case.excess else math.inf
    is_right, is_wrong = excess <= case.tolerance, not excess <= CLEARLY * case.tolerance
    flags = True, is_right, is_wrong and result.success, is_right and not result.success
    return Counter(dict(zip(COUNTS, map(int, flags), strict=True)))


def tally(family, solver, seeds):
    key = zlib.crc32(family.__name__.encode())
    cases = (family(np.random.default_rng([key, seed])) for seed in seeds)
    return sum((judged(solver, case) for case in cases), Counter())


def summary_row(solver, counts):
    """`counts` has the solver's tally for each family."""
    with_minimum, without = (
        sum((counts[family] for family in families), Counter())
        for families in (WITH_MINIMUM, WITHOUT_MINIMUM)
    )
    wrong = (
        with_minimum["false successes"],
        with_minimum["false failures"],
        without["false successes"],
    )
    share = sum(wrong) / (with_minimum["runs"] + without["runs"])
    return [solver, with_minimum["right"], *wrong, f"{share:.1%}"]


def family_table(counts):
    rows = [
        [family.__name__.replace("_", " "), solver, *(tallies[family][key] for key in COUNTS)]
        for family in FAMILIES
        for solver, tallies in counts.items()
    ]
    return Table(["family", "solver", *COUNTS], rows)


def seed_range(text):
    first, end = map(int, text.split(":"))
    if not 0 <= first < end:
        raise argparse.ArgumentTypeError(f"expected FIRST:END with 0 <= FIRST < END, got {text}")
    return range(first, end)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=seed_range, default="0:50", metavar="FIRST:END")
    parser.add_argument("--solver", choices=SOLVERS, action="append", help="run only this solver")
    parser.add_argument("--verbose", action="store_true", help="print each family's counts too")
    parser.add_argument("--format", default="text")
    arguments = parser.parse_args()
    counts = {
        solver: {family: tally(family, solver, arguments.seeds) for family in FAMILIES}
        for solver in arguments.solver or SOLVERS
    }
    if arguments.verbose:
        print(family_table(counts).render(arguments.format), end="\n\n")
    runs = [len(arguments.seeds) * len(families) for families in (WITH_MINIMUM, WITHOUT_MINIMUM)]
    table = Table(
        ["solver", *COUNTS[1:], "successes without a minimum", "wrong flags in all"],
        [summary_row(*item) for item in counts.items()],
        title=f"{runs[0]} problems with a minimum and {runs[1]} without",
    )
    print(table.render(arguments.format))


if __name__ == "__main__":
    main()
