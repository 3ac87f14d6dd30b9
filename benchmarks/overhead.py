"""The named methods' own time per iteration, beside SciPy's: python -m benchmarks.overhead

Own time is processor time less the time inside f and its derivatives, and includes our end check.
The problem is extended Rosenbrock from a slightly perturbed start. Nelder–Mead gets f alone, the
trust regions get the Hessian too, and the others get f and the gradient.
"""

import argparse
import subprocess
import sys
import time

import scipy.optimize

import newton_lab as nl
from benchmarks.speed_problems import perturbed
from benchmarks.timing import median_pair
from newton_lab.lab import Table

# Our method, SciPy's, n, and a limit on iterations where a whole solve is too slow.
CASES = [
    ("bfgs", "BFGS", 10, None),
    ("bfgs", "BFGS", 500, 100),
    ("lbfgs", "L-BFGS-B", 10, None),
    ("lbfgs", "L-BFGS-B", 100_000, None),
    ("nelder-mead", "Nelder-Mead", 10, None),
    ("polak-ribiere", "CG", 10, None),
    ("trust-region", "trust-exact", 10, None),
]


class Clocked:
    """Extended Rosenbrock, which adds up the time spent inside it."""

    def __init__(self, size):
        problem, self._inside = nl.problems.extended_rosenbrock(size), 0.0
        self.start = perturbed(problem.start)
        self.value, self.hessian = self._clocked(problem.function), self._clocked(problem.hessian)
        self.pair = self._clocked(lambda x: (problem.function(x), problem.gradient(x)))

    def _clocked(self, routine):
        def clocked(x):
            begin = time.process_time()
            answer = routine(x)
            self._inside += time.process_time() - begin
            return answer

        return clocked

    def per_iteration(self, solve):
        """Return the own time per iteration of `solve`, which returns its number of iterations."""
        self._inside, begin = 0.0, time.process_time()
        iterations = solve()
        return (time.process_time() - begin - self._inside) / iterations


def ours(f, method, limit):
    function, options = (f.value, {}) if method == "nelder-mead" else (f.pair, {"gradient": True})
    if method == "trust-region":
        options["hessian"] = f.hessian
    return nl.minimize(function, f.start, method=method, max_iterations=limit, **options).iterations


def peer(f, method, limit):
    function, options = (f.value, {}) if method == "Nelder-Mead" else (f.pair, {"jac": True})
    if method == "trust-exact":
        options["hess"] = f.hessian
    if limit:
        options["options"] = {"maxiter": limit}
    return scipy.optimize.minimize(function, f.start, method=method, **options).nit


def row(method, rival, size, limit):
    f = Clocked(size)
    own, other = median_pair(
        [
            lambda: f.per_iteration(lambda: ours(f, method, limit)),
            lambda: f.per_iteration(lambda: peer(f, rival, limit)),
        ],
        seconds=1.0,
    )
    return [method, rival, size, round(1e6 * own), round(1e6 * other), own / other]


def import_seconds(module):
    code = f"import time; t = time.process_time(); import {module}; print(time.process_time() - t)"
    return float(subprocess.check_output([sys.executable, "-c", code]))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--format", default="text")
    arguments = parser.parse_args()
    own, other = (
        min(import_seconds(name) for _ in range(3)) for name in ("newton_lab", "scipy.optimize")
    )
    table = Table(
        ["method", "SciPy's", "n", "ours, µs", "SciPy's, µs", "ratio"],
        [row(*case) for case in CASES],
        title="Own time per iteration",
        digits=".2g",
        notes=[f"Importing newton_lab takes {own:.2f} s, and scipy.optimize {other:.2f} s."],
    )
    print(table.render(arguments.format))


if __name__ == "__main__":
    main()
