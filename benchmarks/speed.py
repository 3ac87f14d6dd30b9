"""The solver's own time per iteration beside SciPy's: python -m benchmarks.speed

Own time is wall time less the time inside f and its derivatives, and includes our end check. The
problem is extended Rosenbrock from a slightly perturbed start. Runs alternate between us and the
peer, and each row shows the pair with the median ratio. The default is timed by whole solves, each
solver stopping by its own rule; its peak memory is what is allocated during one, f's included.
"""

import argparse
import subprocess
import sys
import time
import tracemalloc
from typing import NamedTuple

import numpy as np
import scipy.optimize

import newton_lab as nl
from newton_lab.lab import Table

# Ours, the peer, n, the ratio to reach, and a limit on iterations where a whole solve is too slow.
CASES = [
    ("bfgs", "BFGS", 2, 0.7, None),
    ("bfgs", "BFGS", 10, 0.7, None),
    ("bfgs", "BFGS", 500, 0.05, 100),
    ("lbfgs", "L-BFGS-B", 10, 2, None),
    ("lbfgs", "L-BFGS-B", 1000, 0.8, None),
    ("lbfgs", "L-BFGS-B", 100_000, 0.4, None),
    ("lbfgs", "L-BFGS-B", 1_000_000, 0.4, None),
    ("nelder-mead", "Nelder-Mead", 10, 1, None),
    ("polak-ribiere", "CG", 10, 1, None),
    ("trust-region", "trust-exact", 10, 1, None),
]
# The peer's options for a solve that goes on until it is stopped.
UNENDING = {
    "L-BFGS-B": {"gtol": 0, "ftol": 0},
    "Nelder-Mead": {"xatol": 0, "fatol": 0, "maxfev": 200_000},
}
ACCURACY = 1e-5
TIGHT = {"ftol": 1e-15, "gtol": 1e-8}
# For each n, the ratio to reach of the default's whole solve to tight L-BFGS-B's.
DEFAULT_RATIOS = {2: 3, 10: 3, 50: 3, 200: 3, 1000: 1.5, 100_000: 1, 1_000_000: 1}


class Timing(NamedTuple):
    seconds: float
    own_seconds: float
    iterations: int
    evaluations: int
    error: float

    @property
    def per_iteration(self):
        return self.own_seconds / self.iterations


class Clocked:
    """Extended Rosenbrock with a stopwatch inside."""

    def __init__(self, size):
        self.problem, self.inside, self.calls = nl.problems.extended_rosenbrock(size), 0.0, 0
        self.start = self.problem.start + 0.01 * np.random.default_rng(0).normal(size=size)

    def value(self, x):
        begin, self.calls = time.perf_counter(), self.calls + 1
        answer = self.problem.function(x)
        self.inside += time.perf_counter() - begin
        return answer

    def pair(self, x):
        begin, self.calls = time.perf_counter(), self.calls + 1
        answer = self.problem.function(x), self.problem.gradient(x)
        self.inside += time.perf_counter() - begin
        return answer

    def hessian(self, x):
        begin = time.perf_counter()
        answer = self.problem.hessian(x)
        self.inside += time.perf_counter() - begin
        return answer

    def time(self, solve):
        self.inside, self.calls, begin = 0.0, 0, time.perf_counter()
        x, iterations = solve()
        seconds = time.perf_counter() - begin
        return Timing(seconds, seconds - self.inside, iterations, self.calls, np.abs(x - 1).max())


def ours(f, method, limit=None, to_accuracy=False):
    function, options = (f.value, {}) if method == "nelder-mead" else (f.pair, {"gradient": True})
    if method == "trust-region":
        options["hessian"] = f.hessian
    if to_accuracy:
        limit = 100_000
        options |= {"eps": 1e-12, "callback": lambda step: np.abs(step.x - 1).max() < ACCURACY}

    def solve():
        result = nl.minimize(function, f.start, method=method, max_iterations=limit, **options)
        return result.x, result.iterations

    return f.time(solve)


def peer(f, method, limit=None, to_accuracy=False):
    def stop_when_accurate(intermediate_result):
        if np.abs(intermediate_result.x - 1).max() < ACCURACY:
            raise StopIteration

    function, options = (f.value, {}) if method == "Nelder-Mead" else (f.pair, {"jac": True})
    if method == "trust-exact":
        options["hess"] = f.hessian
    if limit:
        options["options"] = {"maxiter": limit}
    if to_accuracy:
        options["options"] = UNENDING.get(method, {"gtol": 0}) | {"maxiter": 100_000}
        options["callback"] = stop_when_accurate

    def solve():
        result = scipy.optimize.minimize(function, f.start, method=method, **options)
        return result.x, result.nit

    return f.time(solve)


def median_pair(measures, key, seconds=2.0):
    """Two measures in turn, for about this long; the round with the median ratio.

    A shared machine changes speed from one second to the next, but a ratio hardly does.
    """
    begin, rounds = time.perf_counter(), []
    while not rounds or time.perf_counter() - begin < seconds:
        rounds.append([measure() for measure in measures])
    return sorted(rounds, key=lambda pair: key(pair[0]) / key(pair[1]))[len(rounds) // 2]


def seconds_of(work):
    begin = time.perf_counter()
    work()
    return time.perf_counter() - begin


def peak_megabytes(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def import_seconds(module):
    code = f"import time; t = time.perf_counter(); import {module}; print(time.perf_counter() - t)"
    return float(subprocess.check_output([sys.executable, "-c", code]))


def iteration_row(method, rival, size, target, limit):
    f = Clocked(size)
    measures = (lambda: ours(f, method, limit), lambda: peer(f, rival, limit))
    us, them = median_pair(measures, lambda timing: timing.per_iteration)
    return [method, rival, size, us.per_iteration, them.per_iteration, target]


def iteration_table(cases):
    rows = [iteration_row(*case) for case in cases]
    rng = np.random.default_rng(0)
    array, rhs = rng.normal(size=(1000, 1000)), rng.normal(size=1000)
    matrix = nl.FullMatrix(array)
    solves = (lambda: matrix.gauss(rhs), lambda: np.linalg.solve(array, rhs))
    times = median_pair([lambda work=work: seconds_of(work) for work in solves], float)
    rows.append(["FullMatrix.gauss", "numpy.linalg.solve", 1000, *times, 5])
    imports = [lambda name=name: import_seconds(name) for name in ("newton_lab", "scipy.optimize")]
    rows.append(
        ["import newton_lab", "import scipy.optimize", None, *median_pair(imports, float, 4), 0.5]
    )
    return Table(
        ["ours", "peer", "n", "ours, µs", "peer, µs", "ratio", "to reach"],
        [[a, b, n, round(1e6 * s), round(1e6 * t), s / t, goal] for a, b, n, s, t, goal in rows],
        title="Own time per iteration",
        digits=".2g",
    )


def solve_row(method, rival, size, *_):
    f = Clocked(size)
    measures = (lambda: ours(f, method, to_accuracy=True), lambda: peer(f, rival, to_accuracy=True))
    us, them = median_pair(measures, lambda timing: timing.seconds, 1.0)
    row = [method, size]
    for timing in (us, them):
        time_taken = round(1e3 * timing.seconds, 1) if timing.error < ACCURACY else "not reached"
        row += [time_taken, timing.evaluations]
    return row


def growth_row(method, size):
    f = Clocked(size)
    seconds = min(ours(f, method, 100 if method == "lbfgs" else 20).per_iteration for _ in range(3))
    peak = peak_megabytes(lambda: ours(f, method, 20 if method == "bfgs" else None))
    return [method, size, 1e3 * seconds, round(peak)]


def default_row(size):
    f = Clocked(size)

    def tight_solve():
        result = scipy.optimize.minimize(
            f.pair, f.start, method="L-BFGS-B", jac=True, options=TIGHT
        )
        return result.x, result.nit

    measures = (lambda: ours(f, None), lambda: f.time(tight_solve))
    us, them = median_pair(measures, lambda timing: timing.seconds)
    row = [size]
    for timing in (us, them):
        row += [round(1e3 * timing.seconds, 1), timing.evaluations, f"{timing.error:.0e}"]
    ratio, peak = us.seconds / them.seconds, peak_megabytes(measures[0])
    return [*row, round(ratio, 2), DEFAULT_RATIOS[size], round(peak, 2)]


def default_table(sizes):
    columns = ["n", "ours, ms", "our evaluations", "our error", "peer, ms", "peer's evaluations"]
    return Table(
        [*columns, "peer's error", "ratio", "to reach", "our peak MB"],
        [default_row(size) for size in sizes],
        title="The default's whole solves beside tight L-BFGS-B's",
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="the first two tables, to n = 1,000")
    parser.add_argument("--default", action="store_true", help="only the default's table")
    parser.add_argument("--format", default="text")
    arguments = parser.parse_args()
    most = 1000 if arguments.quick else np.inf
    print(
        default_table(n for n in DEFAULT_RATIOS if n <= most).render(arguments.format), flush=True
    )
    if arguments.default:
        return
    cases = [case for case in CASES if case[2] <= most]
    print("", iteration_table(cases).render(arguments.format), sep="\n", flush=True)
    if arguments.quick:
        return
    columns = ["ours", "n", "ours, ms", "our evaluations", "peer, ms", "peer's evaluations"]
    title = f"Whole solves, until every coordinate is within {ACCURACY:g}"
    solves = Table(columns, [solve_row(*case) for case in cases], title=title)
    sizes = [("lbfgs", n) for n in (100_000, 300_000, 1_000_000)]
    sizes += [("bfgs", n) for n in (1000, 3000, 6000)]
    columns = ["ours", "n", "ms per iteration", "peak MB"]
    growth = Table(columns, [growth_row(*size) for size in sizes], title="Growth", digits=".3g")
    print("", solves.render(arguments.format), "", growth.render(arguments.format), sep="\n")


if __name__ == "__main__":
    main()
