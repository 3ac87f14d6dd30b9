"""A verdict depends on f's shape, and not on the origin or the units of x and f."""

from typing import NamedTuple

import numpy as np
import pytest

import newton_lab as nl
from newton_lab.lab import Formula
from tests.check.landscapes import both_tracks
from tests.helpers import assert_close


class Units(NamedTuple):
    """The problem factor·f((x − shift)/scale) + offset."""

    shift: object = 0.0
    scale: object = 1.0
    factor: float = 1.0
    offset: float = 0.0

    def outer(self, point):
        return self.shift + self.scale * np.asarray(point)

    def inner(self, x):
        return (x - self.shift) / self.scale

    def call(self, entry, text, point, track):
        formula = Formula(text)

        def gradient(x):
            return self.factor * formula.gradient(self.inner(x)) / self.scale

        return entry(
            lambda x: self.factor * formula(self.inner(x)) + self.offset,
            self.outer(point),
            gradient=gradient if track == "fg" else None,
        )


CHANGES = {
    "none": lambda rng: Units(),
    "shifted": lambda rng: Units(shift=rng.uniform(-100, 100, 2)),
    "rescaled": lambda rng: Units(scale=10 ** rng.uniform(-6, 6, 2)),
    "large f": lambda rng: Units(factor=1e8),
    "small f": lambda rng: Units(factor=1e-8),
    "offset": lambda rng: Units(offset=1e4),
}


@pytest.fixture(params=range(2))
def rng(request):
    return np.random.default_rng(request.param)


@pytest.fixture(params=CHANGES)
def units(request, rng):
    return CHANGES[request.param](rng)


@pytest.fixture
def start(rng):
    return rng.uniform(1.5, 3, 2)


@both_tracks
def test_a_minimum_is_found(units, start, track):
    result = units.call(nl.minimize, "cosh(x - 1) + 5*(y - x^2)^2", start, track)
    assert result.success, result.message
    assert not result.undetermined
    assert_close(units.inner(result.x), [1, 1], 1e-3)


@both_tracks
def test_a_saddle_is_called_one(units, track):
    text = "cosh(x - 1) - (y - x - 1)^2/10 + (y - x - 1)^4"
    assert units.call(nl.analyze, text, [1, 2], track).point_kind == "saddle"


@both_tracks
def test_a_saddle_is_left(units, start, track):
    text = "cosh(x - 1) + ((y - 2)^2 - 1)^2"
    result = units.call(nl.minimize, text, [start[0], 2], track)
    assert result.success, result.message
    assert_close(np.abs(units.inner(result.x) - [1, 2]), [0, 1], 1e-3)


@both_tracks
def test_an_asymptote_is_no_minimum(units, start, track):
    result = units.call(nl.minimize, "cosh(x - 1) + exp(-y)", start, track)
    assert not result.success
    assert result.undetermined == (1,)


@both_tracks
def test_a_line_of_minima_is_not_isolated(units, start, track):
    result = units.call(nl.minimize, "cosh(x + 2*y - 3)", start, track)
    assert result.success, result.message
    assert result.undetermined == (0, 1)
    assert_close(units.inner(result.x) @ [1, 2], 3, 1e-3)


@both_tracks
def test_a_minimum_on_a_kink_is_found(units, start, track):
    result = units.call(nl.minimize, "1 + abs(x - 1) + 2*abs(y - x + 0.5)", start, track)
    assert result.success, result.message
    assert not result.undetermined
    assert_close(units.inner(result.x), [1, 0.5], 1e-3)


@both_tracks
@pytest.mark.slow
def test_a_curved_valley_that_falls_for_ever_is_no_minimum(units, start, track):
    result = units.call(nl.minimize, "1 + (x*y - 1)^2 + y^2", start, track)
    assert not result.success
