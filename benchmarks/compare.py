"""The default solver beside live peers: python -m benchmarks.compare [--nist FOLDER]"""

import argparse
import functools
import zlib
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.cutest import BEST_VALUES, Cutest
from benchmarks.nist import MODELS, read_fits
from benchmarks.scoring import score
from benchmarks.solvers import SOLVERS
from newton_lab.lab import Table
from newton_lab.lab.plots.style import look

_WITHOUT_DERIVATIVES = [
    "BFGS",
    "Nelder-Mead",
    "Powell",
    "NEWUOA",
    "MIGRAD",
    "BFGS, tight",
    "Nelder-Mead, tight",
]
# Each track's title and peers. Costs are compared with the first peer's.
TRACKS = {
    "f": ("CUTEst, f only", _WITHOUT_DERIVATIVES),
    "fg": (
        "CUTEst, with gradient",
        ["BFGS", "L-BFGS-B", "MIGRAD", "BFGS, tight", "L-BFGS-B, tight"],
    ),
    "fgh": ("CUTEst, with Hessian", ["trust-exact", "Newton-CG", "trust-exact, tight"]),
    "nist": ("NIST fits, f only", _WITHOUT_DERIVATIVES),
}


def moved_start(problem, seed):
    """Each coordinate times a random factor near 1, to show how much of a score is luck."""
    rng = np.random.default_rng([seed, zlib.crc32(problem.name.encode())])
    return problem.start * np.exp(0.1 * rng.normal(size=problem.start.size))


def score_all(name, track, nist, seed):
    """A list of {solver: score}: NIST's data sets have two starts."""
    solvers = ["newton_lab", *TRACKS[track][1]]
    return [
        {s: score(SOLVERS[s], p, track, moved_start(p, seed) if seed else p.start) for s in solvers}
        for p in (read_fits(nist, name) if track == "nist" else [Cutest(name)])
    ]


def table(track, results):
    title, peers = TRACKS[track]
    rows = []
    for solver in results[0]:
        own = [result[solver] for result in results]
        pairs = [(result[solver], result[peers[0]]) for result in results]
        ratios = [a.cost / b.cost for a, b in pairs if a.is_solved and b.is_solved]
        rows.append(
            [
                solver,
                sum(s.is_solved for s in own),
                sum(s.is_best for s in own),
                sum(s.claims_success and not s.is_solved for s in own),
                sum(s.is_solved and not s.claims_success for s in own),
                sum(s.has_raised for s in own),
                float(np.exp(np.mean(np.log(ratios)))),
            ]
        )
    columns = ["solver", "solved", "at best", "false success", "false failure", "raised", "cost"]
    return Table(columns, rows, title=f"{title} ({len(results)} runs)", digits=".2f")


def draw_profiles(all_results, path):
    """Data profiles (Moré and Wild 2009), by the cost at which each solver ended by itself."""
    rows = (len(all_results) + 1) // 2
    figure = Figure(figsize=(11, 4 * rows), layout="constrained")
    for k, (track, results) in enumerate(all_results.items()):
        ax, is_values_only = figure.add_subplot(rows, 2, k + 1), "g" not in track
        for index, solver in enumerate(results[0]):
            own = [result[solver] for result in results if result[solver].is_solved]
            costs = sorted(s.cost / (s.size + 1 if is_values_only else 1) for s in own)
            colour, _, dashes = look(index)
            shares = np.arange(len(costs) + 1) / len(results)
            style = {"color": colour, "linestyle": dashes, "linewidth": 1.3 if index else 2.8}
            ax.step([1, *costs, 2000], [*shares, shares[-1]], where="post", label=solver, **style)
        unit = "evaluations / (n + 1)" if is_values_only else "evaluations"
        ax.set(xscale="log", xlim=(2, 2000), ylim=(0, 1), xlabel=unit, ylabel="share solved")
        ax.set_title(TRACKS[track][0])
        ax.legend(loc="upper left", fontsize=8, frameon=False)
    figure.savefig(path, dpi=100)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nist", type=Path, help="the folder with NIST's StRD .dat files")
    parser.add_argument("--seed", type=int, default=0, help="other than 0: move every start")
    parser.add_argument("--plot", type=Path, default=Path("data-profile.png"))
    parser.add_argument("--format", default="text")
    arguments = parser.parse_args()
    if arguments.nist and not all((arguments.nist / f"{name}.dat").exists() for name in MODELS):
        parser.error(f"{arguments.nist} does not hold the 27 .dat files")
    all_results = {}
    with ProcessPoolExecutor() as pool:
        for track in [track for track in TRACKS if track != "nist" or arguments.nist]:
            work = functools.partial(
                score_all, track=track, nist=arguments.nist, seed=arguments.seed
            )
            groups = pool.map(work, MODELS if track == "nist" else BEST_VALUES)
            all_results[track] = [result for group in groups for result in group]
            print(table(track, all_results[track]).render(arguments.format), end="\n\n", flush=True)
    draw_profiles(all_results, arguments.plot)


if __name__ == "__main__":
    main()
