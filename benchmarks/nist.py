"""NIST's nonlinear regression data sets (StRD) as sums of squares. The files are not shipped."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np


def _peaks(b, x):
    bells = [
        height * np.exp(-(((x - centre) / width) ** 2))
        for height, centre, width in (b[2:5], b[5:8])
    ]
    return b[0] * np.exp(-b[1] * x) + bells[0] + bells[1]


def _ratio(b, x):
    split = (len(b) + 1) // 2
    return np.polyval(b[:split][::-1], x) / np.polyval([*b[split:][::-1], 1], x)


def _decays(b, x):
    return b[::2] @ np.exp(-np.outer(b[1::2], x))


def _seasons(b, x):
    angles = 2 * np.pi * x / np.array([[12], [b[3]], [b[6]]])
    return b[0] + b[[1, 4, 7]] @ np.cos(angles) + b[[2, 5, 8]] @ np.sin(angles)


def _saturation(b, x):
    return b[0] * (1 - np.exp(-b[1] * x))


def _chwirut(b, x):
    return np.exp(-b[0] * x) / (b[1] + b[2] * x)


MODELS = {
    "Bennett5": lambda b, x: b[0] * (b[1] + x) ** (-1 / b[2]),
    "BoxBOD": _saturation,
    "Chwirut1": _chwirut,
    "Chwirut2": _chwirut,
    "DanWood": lambda b, x: b[0] * x ** b[1],
    "ENSO": _seasons,
    "Eckerle4": lambda b, x: b[0] / b[1] * np.exp(-(((x - b[2]) / b[1]) ** 2) / 2),
    "Gauss1": _peaks,
    "Gauss2": _peaks,
    "Gauss3": _peaks,
    "Hahn1": _ratio,
    "Kirby2": _ratio,
    "Lanczos1": _decays,
    "Lanczos2": _decays,
    "Lanczos3": _decays,
    "MGH09": lambda b, x: b[0] * x * (x + b[1]) / (x * (x + b[2]) + b[3]),
    "MGH10": lambda b, x: b[0] * np.exp(b[1] / (x + b[2])),
    "MGH17": lambda b, x: b[0] + b[1:3] @ np.exp(-np.outer(b[3:5], x)),
    "Misra1a": _saturation,
    "Misra1b": lambda b, x: b[0] * (1 - 1 / (1 + b[1] * x / 2) ** 2),
    "Misra1c": lambda b, x: b[0] * (1 - 1 / np.sqrt(1 + 2 * b[1] * x)),
    "Misra1d": lambda b, x: b[0] * b[1] * x / (1 + b[1] * x),
    "Nelson": lambda b, time, heat: b[0] - b[1] * time * np.exp(-b[2] * heat),
    "Rat42": lambda b, x: b[0] / (1 + np.exp(b[1] - b[2] * x)),
    "Rat43": lambda b, x: b[0] * (1 + np.exp(b[1] - b[2] * x)) ** (-1 / b[3]),
    "Roszman1": lambda b, x: b[0] - b[1] * x - np.arctan(b[2] / (x - b[3])) / np.pi,
    "Thurber": _ratio,
}


class Fit(NamedTuple):
    name: str
    start: np.ndarray
    certified: np.ndarray
    response: np.ndarray
    predictors: np.ndarray

    def residuals(self, b):
        return MODELS[self.name](b, *self.predictors) - self.response

    def function(self, b):
        return float(np.sum(self.residuals(b) ** 2))


def read_fits(folder: Path, name: str) -> list[Fit]:
    """The data set from each of its two starts."""
    text = (folder / f"{name}.dat").read_text()
    parameters = np.loadtxt(re.findall(r"(?m)^ *b\d+ *=(.*)$", text))
    data = np.loadtxt(text.rpartition("Data:")[2].splitlines()[1:]).T
    response = np.log(data[0]) if name == "Nelson" else data[0]
    fits = [Fit(name, start, parameters[:, 2], response, data[1:]) for start in parameters.T[:2]]
    certified_sum = float(re.search(r"Residual Sum of Squares: +(\S+)", text)[1])
    if not np.isclose(fits[0].function(fits[0].certified), certified_sum, rtol=1e-8, atol=1e-19):
        raise ValueError(f"{name}.dat does not give its certified sum of squares")
    return fits
