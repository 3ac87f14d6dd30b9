"""`least_squares` on NIST's fits from moved starts, beside SciPy's `least_squares`.

    python -m benchmarks.fits FOLDER [--seeds 5] [--units] [--verbose]

FOLDER holds NIST's .dat files. Each coordinate of each of the 54 starts is multiplied by a seeded
factor between 0.8 and 1.25; with --units each variable also gets a unit between 1e-6 and 1e6. A
run is solved if it has six digits of the certified values, whose terms may be permuted or their
signs changed. A flag is wrong if it denies a solved run, or claims one that is no minimum.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import scipy.optimize

import newton_lab as nl
from benchmarks.nist import MODELS, read_fits

TIGHT = {"ftol": 1e-15, "xtol": 1e-15, "gtol": 1e-15}


def ours(residuals, start):
    fit = nl.least_squares(residuals, start, max_evaluations=2000 * (start.size + 1))
    return fit.x, fit.success


def scipy_trf(residuals, start):
    fit = scipy.optimize.least_squares(residuals, start, max_nfev=2000)
    return fit.x, fit.success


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


def score(fits, seed, has_units, is_verbose):
    rng, rows = np.random.default_rng(seed), []
    for fit in fits:
        start = fit.start * np.exp(rng.uniform(np.log(0.8), np.log(1.25), fit.start.size))
        units = 10 ** (rng.uniform(-6, 6, start.size) * has_units)
        rows.append([run(solver, fit, start, units) for solver in (ours, scipy_trf)])
        solved, is_wrong, _ = rows[-1][0]
        if is_verbose and (is_wrong or not solved):
            print(f"  {fit.name}: {'wrong flag' if is_wrong else 'not solved'}")
    solved, wrong, cost = np.array(rows).transpose(2, 1, 0)
    ratio = np.exp(np.log(cost[0] / cost[1])[solved.all(axis=0)].mean())
    print(
        f"seed {seed}: {solved[0].sum()} of {len(fits)} solved, {wrong[0].sum()} wrong flags, cost "
        f"{ratio:.2f} of SciPy's, which has {solved[1].sum()} solved, {wrong[1].sum()} wrong flags"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--units", action="store_true")
    parser.add_argument("--verbose", action="store_true")
    arguments = parser.parse_args()
    fits = [fit for name in MODELS for fit in read_fits(arguments.folder, name)]
    with warnings.catch_warnings(action="ignore"):
        for seed in range(arguments.seeds):
            score(fits, seed, arguments.units, arguments.verbose)


if __name__ == "__main__":
    main()
