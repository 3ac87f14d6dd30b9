"""Small functions whose gradients are exact, and ways to spoil them."""

import zlib

import numpy as np
import pytest

import newton_lab as nl
from newton_lab.check.hints import Hints
from newton_lab.check.tolerances import Tolerances
from newton_lab.check.verdict import examine
from newton_lab.lab import Formula
from tests.helpers import evaluator_of

both_tracks = pytest.mark.parametrize("track", ["f", "fg"])


def supplied(formula, track):
    """What a track gives besides f: "g" is the gradient and "h" the Hessian."""
    return {name: getattr(formula, name) for name in ("gradient", "hessian") if name[0] in track}


def solve(text, start, track="f", **options):
    formula = Formula(text)
    return nl.minimize(formula, start, **supplied(formula, track), **options)


def tolerances_of(function, x, gradient=None, **hints):
    evaluator = evaluator_of(function, x, gradient=gradient)
    return Tolerances.at(evaluator, evaluator.start, 1e-6, Hints(**hints))


def check_at(function, x, track="f", gradient=None, hessian=None, **hints):
    """The end check of a function, or of a formula's text, at a point that no run has chosen."""
    function = Formula(function) if isinstance(function, str) else function
    derivatives = {"gradient": gradient, "hessian": hessian} | supplied(function, track)
    evaluator = evaluator_of(function, x, **derivatives)
    with np.errstate(all="ignore"):
        return examine(evaluator, evaluator.start, 1e-6, Hints(**hints))


def verdict_at(*arguments, **options):
    return check_at(*arguments, **options).verdict


def noisy(function, level, seed=0):
    """f plus normal noise of this standard deviation, which is the same whenever x is."""

    def spoilt(x):
        generator = np.random.default_rng([seed, zlib.crc32(np.asarray(x).tobytes())])
        return function(x) + level * generator.standard_normal()

    return spoilt
