"""Write the pickles of a released version, and a record of what each of them held.

Run this file once for a release, with that release's source first on the path:

    PYTHONPATH=path/to/release python tests/stored/samples.py

It fills a folder named after the version. The folders of earlier releases are never written again.
"""

import json
import pickle
from collections.abc import Mapping
from pathlib import Path

import attrs
import numpy as np

import newton_lab as nl
from newton_lab import lab

FOLDER = Path(__file__).parent
ELLIPSE, BOOTH = nl.problems.get("ellipse"), nl.problems.get("booth")
TIMES, HEIGHTS = np.array([0.0, 1, 2, 3]), np.array([1.0, 3, 2, 5])
WELLS = "(x^2 - 1)^2 + y^2"


def line_residuals(b):
    return b[0] + b[1] * TIMES - HEIGHTS


def convergence_error():
    try:
        nl.BfgsMethod(BOOTH, 1e-9, [7, 5], max_iterations=1).minimize()
    except nl.ConvergenceError as error:
        return error


def samples_since_1_0():
    searches = [nl.GoldenSectionSearch(), nl.BrentSearch()]
    bowl = nl.problems.random_quadratic(2)
    return {
        "result-default": nl.minimize(BOOTH, [0, 0]),
        "result-bfgs": nl.minimize(BOOTH, [0, 0], method="bfgs", gradient=BOOTH.gradient),
        "result-simplex": nl.minimize(BOOTH, [0, 0], method="nelder-mead", max_iterations=6),
        "result-saddle": nl.minimize(lab.Formula("x^2 - y^2"), [1, 1], method="classic-newton"),
        "error": convergence_error(),
        "scalar": nl.minimize_scalar(np.cos, interval=(2, 4), method="golden-section"),
        "analysis": nl.analyze(ELLIPSE, [0, 0]),
        "analysis-saddle": nl.analyze(lab.Formula("x^2 - y^2"), [0, 0]),
        "analysis-flat": nl.analyze(lambda x: x[0] ** 2, [0, 0]),
        "compare-problem": lab.compare(BOOTH, [[0, 0], [7, 5]], methods=["descend", "bfgs"]),
        "compare-formula": lab.compare("(u-1)^2 + 2(v-3)^2", [0, 0], methods=["default", "dfp"]),
        "compare-scalable": lab.compare(bowl, methods=["classic-newton"]),
        "sweep-eps": lab.sweep(BOOTH, [0, 0], parameter="eps", values=[1e-6, 1e-9], method="dfp"),
        "sweep-start": lab.sweep(BOOTH, parameter="start", values=[[0, 0], [7, 5]]),
        "sweep-searches": lab.sweep(
            BOOTH, [0, 0], parameter="line_search", values=searches, method="bfgs"
        ),
        "sweep-error": lab.sweep(BOOTH, [0, 0], parameter="eps", values=[1e-6, -1.0]),
        "multistart": lab.multistart(WELLS, [(-2, 2), (-1, 1)], count=6, method="descend"),
        "table": lab.steps_table(nl.minimize(BOOTH, [0, 0], method="classic-newton").steps),
    }


def samples_since_1_1():
    box = [(-1, 2), (-1, 2)]
    methods = ["default", ("bfgs", {"line_search": "brent"})]
    return {
        "result-bounds": nl.minimize(BOOTH, [0, 0], bounds=box),
        "fit": nl.least_squares(line_residuals, [0, 0]),
        "analysis-bounds": nl.analyze(BOOTH, [1.8, 2], bounds=box),
        "compare-bounds": lab.compare(BOOTH, [0, 0], methods=["default", "dfp"], bounds=box),
        "compare-options": lab.compare("(α-1)^2 + (φ-3)^2", [0, 0], methods=methods),
        "multistart-grid": lab.multistart(WELLS, [(-2, 2), (-1, 1)], count=(2, 2)),
        "benchmark": lab.benchmark(["booth", "ellipse"], methods=["bfgs", "dfp"], moved=1),
    }


def contents(item):
    """Return the public contents of an object as lists, dictionaries, text and numbers."""
    if isinstance(item, np.ndarray | np.generic | nl.FullMatrix):
        return contents(np.asarray(item).tolist())
    if isinstance(item, nl.Steps):
        return {"start": contents(item.start), "f": item.start_fun, "steps": contents(list(item))}
    if isinstance(item, nl.ConvergenceError):
        return contents(item.result)
    if callable(item):
        return float(item(np.array([0.5, 0.25])))
    if attrs.has(type(item)):
        names = [field.name for field in attrs.fields(type(item))]
        return {name: contents(getattr(item, name)) for name in names if name[0] != "_"}
    if isinstance(item, Mapping):
        return {name: contents(value) for name, value in item.items()}
    if isinstance(item, tuple | list):
        return [contents(entry) for entry in item]
    return str(item) if isinstance(item, str) else item


def write():
    samples = samples_since_1_0() | ({} if nl.__version__ == "1.0.0" else samples_since_1_1())
    (folder := FOLDER / nl.__version__).mkdir()
    for name, sample in samples.items():
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(sample))
    record = {name: contents(sample) for name, sample in samples.items()}
    (folder / "contents.json").write_text(json.dumps(record, separators=(",", ":")) + "\n")


if __name__ == "__main__":
    write()
