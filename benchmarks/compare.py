"""The default solver beside live peers: python -m benchmarks.compare [--nist FOLDER]

scoring.py has the budgets and the meaning of "solved". Costs are relative to a table's first peer.
"""

import argparse
import functools
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from benchmarks.cutest import BEST_VALUES, Cutest
from benchmarks.nist import MODELS, read_fits
from benchmarks.scoring import is_best, score_on_track
from benchmarks.solvers import SOLVERS
from newton_lab.lab.benchmarking.cases import moved_start
from newton_lab.lab.benchmarking.profiles import draw_profiles
from newton_lab.lab.benchmarking.scoring import Score, tally
from newton_lab.lab.benchmarking.study import table_of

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


class Trial(NamedTuple):
    """Every solver's score from one start, and the solvers that reached the best known value."""

    name: str
    size: int
    scores: dict[str, Score]
    at_best: set[str]


def trial(problem, track, seed, left_out):
    start = moved_start(problem.name, problem.start, seed) if seed else problem.start
    solvers = ["newton_lab", *(name for name in TRACKS[track][1] if name not in left_out)]
    scores = {name: score_on_track(SOLVERS[name], problem, track, start) for name in solvers}
    at_best = {name for name, s in scores.items() if s.is_solved and is_best(problem, s.x)}
    return Trial(problem.name, start.size, scores, at_best)


def score_all(name, track, nist, seed, left_out):
    """A list of trials: NIST's data sets have two starts."""
    problems = read_fits(nist, name) if track == "nist" else [Cutest(name)]
    return [trial(problem, track, seed, left_out) for problem in problems]


def our_faults(trials):
    """Return a sentence for each kind of fault, which names the problems where we made it."""
    kinds = {
        "Unsolved": lambda score: not score.is_solved,
        "False success": lambda score: score.claims_success and not score.is_solved,
        "False failure": lambda score: score.is_solved and not score.claims_success,
    }
    names = {k: [t.name for t in trials if has(t.scores["newton_lab"])] for k, has in kinds.items()}
    return [f"{kind}: {', '.join(found)}." for kind, found in names.items() if found]


def table(track, trials):
    title, reference = TRACKS[track][0], list(trials[0].scores)[1]
    columns = ["solver", "solved", "at best", "false success", "false failure", "raised", "cost"]
    rows = []
    for solver in trials[0].scores:
        cells = tally([t.scores[solver] for t in trials], [t.scores[reference] for t in trials])
        cells |= {"solver": solver, "at best": sum(solver in t.at_best for t in trials)}
        rows.append({column: cells[column] for column in columns})
    return table_of(rows, f"{title} ({len(trials)} runs)", ".2f", our_faults(trials))


def save_profiles(all_results, path):
    """Data profiles (Moré and Wild 2009), by the cost at which each solver ended by itself."""
    rows = (len(all_results) + 1) // 2
    figure = Figure(figsize=(14, 4 * rows), layout="constrained")
    for k, (track, trials) in enumerate(all_results.items()):
        ax, is_values_only = figure.add_subplot(rows, 2, k + 1), "g" not in track
        units = np.array([t.size + 1 if is_values_only else 1 for t in trials])
        costs = {
            name: [t.scores[name].cost if t.scores[name].is_solved else np.inf for t in trials]
            / units
            for name in trials[0].scores
        }
        draw_profiles(ax, costs, "evaluations / (n + 1)" if is_values_only else "evaluations")
        ax.set_title(TRACKS[track][0])
    figure.savefig(path, dpi=100)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nist", type=Path, help="the folder with NIST's StRD .dat files")
    parser.add_argument("--seed", type=int, default=0, help="other than 0: move every start")
    parser.add_argument("--plot", type=Path, help="draw the data profiles into this file")
    parser.add_argument("--track", choices=TRACKS, action="append", help="run only this track")
    parser.add_argument(
        "--without", choices=SOLVERS, nargs="+", default=[], help="skip these peers"
    )
    parser.add_argument("--workers", type=int, help="the number of processes; all cores by default")
    parser.add_argument("--format", default="text")
    arguments = parser.parse_args()
    if arguments.nist and not all((arguments.nist / f"{name}.dat").exists() for name in MODELS):
        parser.error(f"{arguments.nist} does not hold the 27 .dat files")
    tracks = arguments.track or [track for track in TRACKS if track != "nist" or arguments.nist]
    if "nist" in tracks and not arguments.nist:
        parser.error("the track nist needs --nist FOLDER")
    if any(set(TRACKS[track][1]) <= set(arguments.without) for track in tracks):
        parser.error("--without must leave one peer on each track")
    all_results, given = {}, {"nist": arguments.nist, "seed": arguments.seed}
    with ProcessPoolExecutor(arguments.workers) as pool:
        for track in tracks:
            work = functools.partial(score_all, track=track, left_out=arguments.without, **given)
            groups = pool.map(work, MODELS if track == "nist" else BEST_VALUES)
            all_results[track] = [result for group in groups for result in group]
            print(table(track, all_results[track]).render(arguments.format), end="\n\n", flush=True)
    if arguments.plot:
        save_profiles(all_results, arguments.plot)


if __name__ == "__main__":
    main()
