"""A model and its data, shared by the tests of fitting."""

import numpy as np

import newton_lab as nl

S = np.array([0.5, 1, 2, 3, 4, 6, 8, 10, 15, 20])
ERR = 0.1 + 0.02 * S
V = np.array([0.71, 1.08, 2.15, 2.62, 3.49, 4.05, 5.31, 5.42, 6.91, 6.63])
START = {"vmax": 5, "km": 5}


def rate(s, vmax, km):
    return vmax * s / (km + s)


def line(x, slope, intercept):
    return slope * x + intercept


def fit_rate(**options):
    return nl.fit(rate, S, V, START, **options)
