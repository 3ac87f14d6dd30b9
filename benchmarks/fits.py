"""`least_squares` beside SciPy's `least_squares`: the time of a small fit, and NIST's fits.

    python -m benchmarks.fits [FOLDER] [--seeds 5] [--units] [--verbose]

The small fit is a decay with an offset, with 3 parameters and 30 points, started at ones. Its time
is the processor's, for 20 sets of data, from the round with the median ratio.

FOLDER holds NIST's .dat files. The 54 fits run from NIST's starts, and then for each seed with each
coordinate multiplied by a factor between 0.8 and 1.25. With --units each variable also gets a unit
between 1e-6 and 1e6. A run is solved if it has six digits of the certified values, whose terms may
be permuted or their signs changed. A flag is wrong if it denies a solved run, or claims one that is
no minimum. The cost is the geometric mean of the evaluations over those of SciPy at its defaults,
on the runs that both solved.
"""

import argparse
import functools
import warnings
from pathlib import Path

import numpy as np
import scipy.optimize

import newton_lab as nl
from benchmarks.nist import MODELS, read_fits
from benchmarks.timing import median_seconds

TIGHT = {"ftol": 1e-15, "xtol": 1e-15, "gtol": 1e-15}


def ours(residuals, start):
    fit = nl.least_squares(residuals, start, max_evaluations=2000 * (start.size + 1))
    return fit.x, fit.success


def scipy_trf(residuals, start, **options):
    fit = scipy.optimize.least_squares(residuals, start, max_nfev=2000, **options)
    return fit.x, fit.success


SOLVERS = {
    "newton_lab": ours,
    "SciPy": scipy_trf,
    "SciPy, tolerances 1e-15": functools.partial(scipy_trf, **TIGHT),
}


def time_small_fit():
    t = np.linspace(0, 4, 30)
    data = 3 * np.exp(-1.3 * t) + 0.5 + np.random.default_rng(0).normal(0, 0.05, (20, t.size))

    def jacobian(b):
        decay = np.exp(-b[1] * t)
        return np.column_stack([decay, -b[0] * t * decay, np.ones(t.size)])

    def fit_all(solver, options):
        for y in data:
            solver(lambda b, y=y: b[0] * np.exp(-b[1] * t) + b[2] - y, np.ones(3), **options)

    for name, own, peers in [
        ("by differences", {}, {}),
        ("with its Jacobian", {"jacobian": jacobian}, {"jac": jacobian}),
        ("with bounds", {"bounds": (0, 10)}, {"bounds": (0, 10)}),
    ]:
        seconds, reference = median_seconds(
            functools.partial(fit_all, nl.least_squares, own),
            functools.partial(fit_all, scipy.optimize.least_squares, peers),
        )
        print(
            f"small fit {name}: {1e3 * seconds / len(data):.1f} ms, "
            f"{seconds / reference:.2f} times SciPy's time"
        )


def is_solved(fit, x):
    ranks = np.argsort(np.argsort(np.abs(x)))
    twin = np.copysign(np.sort(np.abs(fit.certified))[ranks], x)
    is_alike = np.isclose(fit.function(twin), fit.function(fit.certified), rtol=1e-8, atol=1e-19)
    return np.allclose(x, twin if is_alike else fit.certified, rtol=1e-6, atol=0)


def is_other_minimum(fit, x):
    """It is not near the certified one, and SciPy with exact derivatives gains nothing from it."""
    fun = fit.function(x)
    polished = scipy.optimize.least_squares(fit.residuals, x, "cs", x_scale="jac", **TIGHT)
    return fun > 1.01 * fit.function(fit.certified) and 2 * polished.cost >= (1 - 1e-6) * fun


def run(solver, fit, start, units):
    """Whether it is solved, whether the flag is wrong, and the evaluations."""
    calls = []

    def residuals(scaled):
        calls.append(None)
        return fit.residuals(scaled * units)

    try:
        x, success = solver(residuals, start / units)
    except ValueError:  # SciPy's answer to residuals that are not finite
        return False, False, len(calls)
    solved = is_solved(fit, x * units)
    is_wrong = success != solved and not (success and is_other_minimum(fit, x * units))
    return solved, is_wrong, len(calls)


def score(title, fits, seeds, has_units, is_verbose):
    """Print a line for each solver. A seed of None leaves the starts as they are."""
    rows = []
    for seed in seeds:
        rng, spread = np.random.default_rng(seed or 0), np.log(1.25) * (seed is not None)
        for fit in fits:
            start = fit.start * np.exp(rng.uniform(-spread, spread, fit.start.size))
            units = 10 ** (rng.uniform(-6, 6, start.size) * has_units)
            rows.append([run(solver, fit, start, units) for solver in SOLVERS.values()])
            solved, is_wrong, _ = rows[-1][0]
            if is_verbose and (is_wrong or not solved):
                print(f"  seed {seed}, {fit.name}: {'wrong flag' if is_wrong else 'not solved'}")
    print(f"{title}, {len(rows)} runs")
    solved, wrong, cost = np.array(rows).transpose(2, 1, 0)
    for i, name in enumerate(SOLVERS):
        ratio = np.exp(np.log(cost[i] / cost[1])[solved[[i, 1]].all(axis=0)].mean())
        print(f"  {name}: {solved[i].sum()} solved, {wrong[i].sum()} wrong flags, cost {ratio:.2f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--units", action="store_true")
    parser.add_argument("--verbose", action="store_true")
    arguments = parser.parse_args()
    time_small_fit()
    if arguments.folder is None:
        return
    fits = [fit for name in MODELS for fit in read_fits(arguments.folder, name)]
    with warnings.catch_warnings(action="ignore"):
        for title, seeds in ("NIST's starts", [None]), ("moved starts", range(arguments.seeds)):
            score(title, fits, seeds, arguments.units, arguments.verbose)


if __name__ == "__main__":
    main()
