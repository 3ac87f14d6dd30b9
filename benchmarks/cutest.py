"""Small unconstrained CUTEst problems, in the Python translation (S2MPJ) that optiprofiler ships.

S2MPJ takes milliseconds for a value, so f is put together here from its parts:
xᵀQx/2 + Σ group(aᵀx − b + Σ weight·element(x)) / scale. Each is checked against S2MPJ's own.
"""

import importlib
import importlib.util
import json
import sys
from pathlib import Path

import numpy as np

# The lowest f known for each problem: the best that any peer reached, polished by Newton's method.
BEST_VALUES = json.loads(Path(__file__).with_name("cutest_best.json").read_text())


def _at(native, attribute, index, default):
    entries = getattr(native, attribute, ())
    return default if index >= len(entries) or entries[index] is None else entries[index]


def _scalar(value):
    return value.item(0) if isinstance(value, np.ndarray) else value


def load_native(name):
    source = Path(importlib.util.find_spec("optiprofiler").origin).parent / "problem_libs/s2mpj/src"
    if str(source) not in sys.path:
        sys.path.append(str(source))
    native = getattr(importlib.import_module(f"python_problems.{name}"), name)()
    native.getglobs()
    return native


class _Group:
    def __init__(self, native, index, linear):
        self.native, self.index, self.linear = native, index, linear
        self.constant = _scalar(_at(native, "gconst", index, 0.0))
        self.scale = _scalar(_at(native, "gscale", index, 1.0)) or 1.0
        self.outer = getattr(native, _at(native, "grftype", index, "TRIVIAL"), None)
        members = list(_at(native, "grelt", index, ()))
        weights = _at(native, "grelw", index, [1.0] * len(members))
        self.elements = [
            (
                getattr(native, native.elftype[j]),
                j,
                np.array(native.elvar[j], int),
                float(weights[k]),
            )
            for k, j in enumerate(members)
        ]

    def value(self, column, linear_part):
        inner = linear_part - self.constant
        for element, j, variables, weight in self.elements:
            inner += weight * _scalar(element(self.native, 1, column[variables], j))
        outer = _scalar(self.outer(self.native, 1, inner, self.index)) if self.outer else inner
        return outer / self.scale

    def derivative(self, column, linear_part, order):
        inner, slope, bend = (
            linear_part - self.constant,
            self.linear.copy(),
            np.zeros((len(column),) * 2),
        )
        for element, j, variables, weight in self.elements:
            parts = element(self.native, order + 1, column[variables], j)
            inner += weight * _scalar(parts[0])
            np.add.at(slope, variables, weight * np.ravel(parts[1]))
            if order == 2:
                np.add.at(bend, np.ix_(variables, variables), weight * parts[2])
        outer = self.outer(self.native, order + 1, inner, self.index) if self.outer else (0, 1, 0)
        if order == 1:
            return _scalar(outer[1]) * slope / self.scale
        return (_scalar(outer[2]) * np.outer(slope, slope) + _scalar(outer[1]) * bend) / self.scale


class Cutest:
    def __init__(self, name):
        native, self.name, self.best = load_native(name), name, BEST_VALUES[name]
        self.start = np.ravel(native.x0).astype(float)
        size, indices = self.start.size, [int(i) for i in getattr(native, "objgrps", ())]
        linear = np.zeros((max(indices, default=0) + 1, size))
        if hasattr(native, "A"):
            linear[: native.A.shape[0], : native.A.shape[1]] = native.A.toarray()
        self._linear = linear[indices]
        self._groups = [_Group(native, i, linear[i]) for i in indices]
        self._square = native.H.toarray() if hasattr(native, "H") else np.zeros((size, size))
        value, gradient, hessian = native.fgHx(self.start)
        for ours, theirs in (
            (self.function, value),
            (self.gradient, gradient),
            (self.hessian, hessian.toarray()),
        ):
            difference = np.abs(np.ravel(ours(self.start)) - np.ravel(theirs)).max()
            if difference > 1e-9 * np.abs(theirs).max():
                raise ValueError(f"{name} differs from S2MPJ's own evaluation")

    def function(self, x):
        return float(self._total(x, x @ self._square @ x / 2, _Group.value))

    def gradient(self, x):
        return self._total(x, self._square @ x, _Group.derivative, 1)

    def hessian(self, x):
        return self._total(x, self._square, _Group.derivative, 2)

    def _total(self, x, total, part, *order):
        try:
            for group, linear_part in zip(self._groups, self._linear @ x, strict=True):
                total = total + part(group, x[:, None], linear_part, *order)
        except ArithmeticError:
            return total * np.nan
        return total
