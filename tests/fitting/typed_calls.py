"""Calls for a type checker. It must refuse exactly the lines that end in "wrong"."""

from typing import assert_type

import numpy as np

import newton_lab as nl


def rate(s: nl.Vector, vmax: float, km: float) -> nl.Vector:
    return vmax * s / (km + s)


def calls(s: nl.Vector, v: list[float]) -> None:
    start = {"vmax": 5, "km": 5}
    fit = nl.fit(rate, s, v, start, sigma=0.1, bounds={"km": (0, None)}, fixed=["vmax"])
    nl.fit(rate, (s, v), np.ma.masked_invalid(s), start, sigma=v, x_sigma=[0.1, 0], loss="huber")
    nl.fit(rate, {"a": s, "b": v}, v, start, sigma=s, x_sigma={"a": s, "b": 0})
    assert_type(fit.values["km"], float)
    assert_type(fit.interval("km", 0.95), tuple[float, float])
    assert_type(fit.predict(2), float)
    assert_type(fit.band(s), tuple[nl.Vector, nl.Vector])
    plain: nl.FitResult = fit
    nl.least_squares(lambda b: b - plain.x, s, loss="cauchy", loss_scale=2)
    nl.fit(rate, s, v, [5, 5])  # wrong
    nl.fit(rate, s, v, start, bounds=[(0, 1)])  # wrong
    nl.fit(rate, s, v, start, sigmas=v)  # wrong
    fit.interval(0)  # wrong
