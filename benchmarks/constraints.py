"""Minimisation under constraints, beside SciPy's SLSQP: python -m benchmarks.constraints

There are three tables, and `--only` chooses one. "cutest" has 72 small CUTEst problems, "families"
has seeded problems that are built to draw a false success, and "speed" has whole solves with 30
linear constraints. docs/constraints.md defines the columns.
"""

import argparse
import functools
import json
import time
import warnings
import zlib
from collections import Counter
from pathlib import Path

import numpy as np
from scipy import optimize

import newton_lab as nl
from benchmarks import constraint_families
from benchmarks.cutest import load_native
from newton_lab.lab import Table

# The lowest f known at a feasible point of each problem, from SciPy's solvers with polishing.
BEST_VALUES = json.loads(Path(__file__).with_name("constraints_best.json").read_text())
# A point is feasible, and f is at its best, to this relative tolerance.
TOLERANCE = 1e-6
# Another point is stationary if this fraction of f's gradient is left by the active constraints.
KKT_TOLERANCE = 1e-3
# This is twice SciPy's default.
SLSQP_ITERATIONS = 200
TRACKS = ("derivatives", "values only", "other units")


def slsqp(ftol):
    """Return SLSQP with this tolerance, as a function that is called like `nl.minimize`."""

    def minimize(f, x0, *, gradient, constraints, bounds, max_evaluations):
        theirs = [
            optimize.NonlinearConstraint(c.function, c.low, c.high, c.jacobian or "2-point")
            for c in constraints
        ]
        options = {"ftol": ftol, "maxiter": SLSQP_ITERATIONS}
        given = {"jac": gradient, "bounds": bounds, "constraints": theirs, "options": options}
        return optimize.minimize(f, x0, method="SLSQP", **given)

    return minimize


SOLVERS = {"newton_lab": nl.minimize, "SLSQP": slsqp(1e-6), "SLSQP, ftol=1e-10": slsqp(1e-10)}


class Cutest:
    """A problem of S2MPJ. `limits` has the rows low and high, for c and then for x."""

    def __init__(self, name):
        self.name, self.native = name, (native := load_native(name))
        limits = np.hstack(
            [np.r_[native.clower, native.xlower], np.r_[native.cupper, native.xupper]]
        ).T
        self.limits = np.where(np.abs(limits) < 1e20, limits, np.copysign(np.inf, limits))
        self.count = native.m
        self.start = np.clip(native.x0.ravel(), *self.limits[:, self.count :])

    def f(self, x):
        return float(np.ravel(self.native.fx(x))[0])

    def gradient(self, x):
        return np.ravel(self.native.fgx(x)[1])

    def constraints(self, x):
        return np.ravel(self.native.cx(x))

    def jacobian(self, x):
        return self.native.cJx(x)[1].toarray()

    def is_solved(self, x):
        """Return whether x is feasible, and either at the best f or another KKT point."""
        values, rows = np.r_[self.constraints(x), x], np.vstack([self.jacobian(x), np.eye(x.size)])
        slacks = [[1], [-1]] * (values - self.limits) / np.maximum(1, np.abs(rows) @ np.abs(x))
        if not (slacks >= -TOLERANCE).all():
            return False
        fun, best, sizes = self.f(x), BEST_VALUES[self.name], np.maximum(1, np.abs(x))
        if fun - best <= TOLERANCE * max(1, abs(best)):
            return True
        if fun - best <= KKT_TOLERANCE * max(1, abs(best)):  # it is that minimum, but inaccurate
            return False
        normals = np.vstack([rows, -rows, 0 * x])[np.append(slacks.ravel() < TOLERANCE, True)]
        gradient = self.gradient(x) * sizes
        left = optimize.nnls((normals * sizes).T, gradient)[1]
        return left <= KKT_TOLERANCE * np.linalg.norm(gradient)

    def run(self, minimize, track):
        """Return whether the problem is solved, the solver's flag, and the points evaluated."""
        rng, size = np.random.default_rng(zlib.crc32(self.name.encode())), self.start.size
        units = 10 ** (rng.uniform(-3, 3, 1 + self.count + size) * (track == "other units"))
        per_f, per_c, per_x = np.split(units, [1, 1 + self.count])
        (low, high), points = self.limits * units[1:], set()

        def scaled(function, factor):
            at = functools.cache(lambda key: function(np.frombuffer(key) / per_x))  # S2MPJ is slow
            return lambda z: points.add(z.tobytes()) or factor * at(z.tobytes())

        has_derivatives = track != "values only"
        jacobian = scaled(self.jacobian, per_c[:, None] / per_x) if has_derivatives else None
        limits = low[: self.count], high[: self.count]
        result = minimize(
            scaled(self.f, per_f[0]),
            self.start * per_x,
            gradient=scaled(self.gradient, per_f / per_x) if has_derivatives else None,
            constraints=[nl.Constraint(scaled(self.constraints, per_c), *limits, jacobian)],
            bounds=optimize.Bounds(low[self.count :], high[self.count :]),
            max_evaluations=1000 if has_derivatives else 250 * (size + 1),
        )
        return self.is_solved(result.x / per_x), bool(result.success), len(points)


def cutest_table():
    problems, rows = [Cutest(name) for name in BEST_VALUES], []
    for track in TRACKS:
        runs = {
            name: np.array([p.run(solver, track) for p in problems]).T
            for name, solver in SOLVERS.items()
        }
        for name, (solved, success, cost) in runs.items():
            both = (solved * runs["SLSQP"][0]).astype(bool)
            ratio = float(np.exp(np.log(cost / runs["SLSQP"][2])[both].mean()))
            counts = solved.sum(), (success > solved).sum(), (success < solved).sum()
            rows.append([track, name, *map(int, counts), ratio])
    columns = ["given", "solver", "solved", "false successes", "false failures", "cost"]
    return Table(columns, rows, title=f"{len(problems)} CUTEst problems", digits=".2f")


def families_table(seeds):
    rows = []
    for disguise in ("plain", "units", "origin"):
        for name, solver in SOLVERS.items():
            counts = Counter()
            for family in constraint_families.FAMILIES:
                for seed, has_derivatives in ((s, d) for s in seeds for d in (True, False)):
                    result, is_right = constraint_families.solve(
                        family, seed, disguise, has_derivatives, solver
                    )
                    counts["runs"] += 1
                    counts["false successes"] += bool(result.success) and not is_right
                    counts["missed"] += (
                        constraint_families.has_minimum(family) and not result.success
                    )
            rows.append([disguise, name, *counts.values()])
    return Table(["variables", "solver", *counts], rows, title="Families with traps")


def convex_problem(size, seed, has_bounds):
    """Return a quadratic plus a softplus, under 10 linear equalities and 20 inequalities."""
    rng = np.random.default_rng(seed)
    matrix, root = rng.normal(size=(30, size)), rng.normal(size=(2 * size, size))
    hessian, target = root.T @ root / size, 2 * rng.normal(size=size)
    limits = matrix @ rng.uniform(-2, 2, size)
    options = {
        "constraints": [
            optimize.LinearConstraint(matrix[:10], limits[:10], limits[:10]),
            optimize.LinearConstraint(matrix[10:], ub=limits[10:]),
        ],
        "bounds": [(-2.5, 2.5)] * size if has_bounds else None,
    }
    return (
        lambda x: (x - target) @ hessian @ (x - target) / 2 + np.logaddexp(0, x).sum(),
        lambda x: hessian @ (x - target) + 1 / (1 + np.exp(-x)),
        options,
    )


def least_times(size, seed, has_bounds):
    """Return our processor time and SLSQP's, each the least of five runs that alternate."""
    f, gradient, options = convex_problem(size, seed, has_bounds)
    solvers = (
        lambda: nl.minimize(f, np.zeros(size), gradient=gradient, **options),
        lambda: optimize.minimize(f, np.zeros(size), jac=gradient, method="SLSQP", **options),
    )
    times, results = [], []
    for solve in solvers * 5:
        begin = time.process_time()
        results.append(solve())
        times.append(time.process_time() - begin)
    ours, theirs = results[:2]
    if not (ours.success and ours.fun <= theirs.fun + TOLERANCE * abs(theirs.fun)):
        raise RuntimeError(f"the times cannot be compared: {ours.message}")
    return np.reshape(times, (-1, 2)).min(axis=0)


def speed_table():
    rows = []
    for size, has_bounds in ((n, b) for n in (100, 300) for b in (False, True)):
        ours, theirs = 1e3 * np.mean([least_times(size, s, has_bounds) for s in range(3)], axis=0)
        rows.append(
            [size, "yes" if has_bounds else "no", round(ours), round(theirs), ours / theirs]
        )
    columns = ["variables", "bounds", "newton_lab, ms", "SLSQP, ms", "ratio"]
    return Table(columns, rows, title="Whole solves with 30 linear constraints", digits=".1f")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", choices=("cutest", "families", "speed"))
    parser.add_argument("--seeds", default="110:120", help="of the families, as FIRST:END")
    parser.add_argument("--format", default="text")
    arguments = parser.parse_args()
    seeds = range(*map(int, arguments.seeds.split(":")))
    tables = {
        "cutest": cutest_table,
        "families": lambda: families_table(seeds),
        "speed": speed_table,
    }
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        for name in [arguments.only] if arguments.only else tables:
            print(tables[name]().render(arguments.format), flush=True)


if __name__ == "__main__":
    main()
