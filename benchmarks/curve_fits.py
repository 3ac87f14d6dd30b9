"""The cost of `newton-lab fit` on a large file: python -m benchmarks.curve_fits

With --coverage it counts instead how often the 95% intervals of `fit` hold the true value.

Each command is a process of its own, so its figures include starting Python and reading the file.
The peer reads the file with `numpy.loadtxt` and fits it with SciPy's `curve_fit`, in the same run.
The time is that of the processor, and the memory is the peak resident size. This needs Unix.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy import stats

import newton_lab as nl
from newton_lab.lab import Table

PEER = """
import sys, numpy as np, scipy.optimize
s, v, err = np.loadtxt(sys.argv[1], delimiter=",", skiprows=1, unpack=True)
scipy.optimize.curve_fit(lambda s, vmax, km: vmax * s / (km + s), s, v, [1, 1], err, True)
"""
# The delimiter, the decimal mark, the quote and the encoding of each file.
FORMS = {
    "commas": (",", ".", "", "utf-8"),
    "semicolons, decimal commas": (";", ",", "", "cp1251"),
    "tabs, UTF-16": ("\t", ".", "", "utf-16"),
    "spaces": (" ", ".", "", "utf-8"),
    "every cell quoted": (",", ",", '"', "utf-8-sig"),
}


def write(path, rows, delimiter, mark, quote, encoding):
    generator = np.random.default_rng(0)
    s = generator.uniform(0.1, 50, rows)
    err = 0.1 + 0.01 * s
    v = generator.normal(10 * s / (7 + s), err)
    with path.open("w", encoding=encoding) as stream:
        print("s", "v", "err", sep=delimiter, file=stream)
        for row in zip(s, v, err, strict=True):
            cells = (f"{quote}{number:.9g}{quote}".replace(".", mark) for number in row)
            print(delimiter.join(cells), file=stream)


def measured(*arguments):
    """Return the seconds and the megabytes that Python takes with these arguments."""
    with subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL) as run:
        _, status, usage = os.wait4(run.pid, 0)
    if status:
        raise RuntimeError(f"{arguments} failed")
    unit = 1 if sys.platform == "darwin" else 1024
    return usage.ru_utime + usage.ru_stime, round(usage.ru_maxrss * unit / 1e6)


def rate(s, vmax, km):
    return vmax * s / (km + s)


def coverage(fits=1000):
    """Return the table of how often each kind of interval holds km = 15, or the true curve."""
    s, rows = np.array([0.5, 1, 2, 3, 4, 6, 8, 10, 15, 20]), []
    for sigma in (0.5, None):
        generator, hits = np.random.default_rng(1), np.zeros(3)
        quantile = stats.norm.ppf(0.975) if sigma else stats.t.ppf(0.975, s.size - 2)
        for _ in range(fits):
            v = generator.normal(rate(s, 10, 15), 0.5)
            fit = nl.fit(rate, s, v, {"vmax": 5, "km": 5}, sigma=sigma, bounds={"km": (0, None)})
            (low, high), (below, above) = fit.interval("km", 0.95), fit.band(6, 0.95)
            is_near = abs(fit.values["km"] - 15) <= quantile * fit.errors["km"]
            hits += [low <= 15 <= high, is_near, below <= rate(6, 10, 15) <= above]
        rows.append(["given" if sigma else "estimated", *(100 * hits / fits).tolist()])
    columns = ["sigma", "interval", "value ± quantile × error", "band at s = 6"]
    return Table(columns, rows, title=f"Coverage in {fits:,} fits, in per cent")


def cost(size):
    """Return the table of the time and the memory for a file with so many rows."""
    with tempfile.TemporaryDirectory() as folder:
        path, results = Path(folder, "data.csv"), {}
        command = ["-m", "newton_lab", "fit", path, "v = vmax*s/(km + s)", "--sigma", "err"]
        for name, form in FORMS.items():
            write(path, size, *form)
            results[name] = measured(*command)
            if name == "commas":
                peer = measured("-c", PEER, path)
                results["commas, with --plot"] = measured(*command, "--plot", Path(folder, "a.png"))
                results["commas, with --level"] = measured(*command, "--level", 0.95)
    results["loadtxt and curve_fit"] = peer
    rows = [[name, round(t, 1), round(t / peer[0], 1), mb] for name, (t, mb) in results.items()]
    return Table(["file", "seconds", "ratio to the peer", "MB"], rows, title=f"{size:,} rows")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--coverage", action="store_true")
    arguments = parser.parse_args()
    print(coverage() if arguments.coverage else cost(arguments.rows))


if __name__ == "__main__":
    main()
