"""The default solver's time on cheap functions, beside L-BFGS-B's: python -m benchmarks.speed

Both solvers get the gradient and stop by their own rules. L-BFGS-B runs with its default
tolerances and with tight ones. A time is the processor time of a whole solve. The error is
(f − f*) / (f(start) − f*), where f* is the known least value.
"""

import argparse
import functools

import scipy.optimize

import newton_lab as nl
from benchmarks import speed_problems as problems
from benchmarks.solvers import TIGHT
from benchmarks.timing import median_seconds, peak_megabytes
from newton_lab.lab import Table

CASES = [
    (problems.rosenbrock, 2),
    (problems.rosenbrock, 10),
    (problems.rosenbrock, 50),
    (problems.rosenbrock, 1000),
    (problems.rosenbrock, 100_000),
    (problems.quadratic, 10_000),
    (problems.quartic, 10_000),
    (problems.bounded_rosenbrock, 10),
    (problems.non_negative_least_squares, 10),
    (problems.non_negative_least_squares, 10_000),
    (problems.obstacle, 10_000),
]


def ours(problem):
    return nl.minimize(problem.pair, problem.start, gradient=True, bounds=problem.bounds)


def peer(problem, options):
    f, start, bounds = problem.pair, problem.start, problem.bounds
    return scipy.optimize.minimize(
        f, start, method="L-BFGS-B", jac=True, bounds=bounds, options=options
    )


def error(problem, result):
    first, least = (problem.pair(x)[0] for x in (problem.start, problem.solution))
    return f"{max(0, result.fun - least) / (first - least):.0e}"


def row(problem):
    own, results = functools.partial(ours, problem), {}

    def keeping(name, solve):
        return lambda: results.update({name: solve()})

    times = [
        median_seconds(keeping("ours", own), keeping(name, functools.partial(peer, problem, given)))
        for name, given in (("default", {}), ("tight", TIGHT["L-BFGS-B"]))
    ]
    counts = results["ours"].function_evaluations, results["default"].nfev, results["tight"].nfev
    return [
        problem.name + ", with bounds" * (problem.bounds is not None),
        problem.start.size,
        round(1e3 * min(own_seconds for own_seconds, _ in times)),
        *(own_seconds / peer_seconds for own_seconds, peer_seconds in times),
        " / ".join(map(str, counts)),
        " / ".join(error(problem, result) for result in results.values()),
        str(results["ours"].status),
    ]


def memory(size):
    """Return a sentence on the peak memory of one solve, that of f included."""
    problem, results = problems.rosenbrock(size), []
    peak = peak_megabytes(lambda: results.append(ours(problem)))
    ending = f"{results[0].status} after {results[0].function_evaluations} evaluations"
    return f"Rosenbrock with {size:,} variables: {ending}, in {peak:.0f} MB."


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--largest", type=int, default=100_000, metavar="N", help="the largest n")
    parser.add_argument("--memory", type=int, metavar="N", help="only the peak memory at this n")
    parser.add_argument("--format", default="text")
    arguments = parser.parse_args()
    if arguments.memory:
        print(memory(arguments.memory))
        return
    ratios = ["time / default", "time / tight"]
    table = Table(
        ["problem", "n", "our ms", *ratios, "evaluations", "error", "our status"],
        [row(build(size)) for build, size in CASES if size <= arguments.largest],
        title="Whole solves beside L-BFGS-B",
        digits=".1f",
        notes=["Evaluations and errors are in the order: ours / default / tight."],
    )
    print(table.render(arguments.format))


if __name__ == "__main__":
    main()
