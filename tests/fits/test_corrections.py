from types import SimpleNamespace

import numpy as np

from newton_lab.methods.least_squares.corrections import steps_through_infinity


def ends_through_infinity(x, step):
    region = SimpleNamespace(first_scale=np.ones(2))
    model = SimpleNamespace(here=SimpleNamespace(x=x), full_step=step, predicted_reduction=np.sum)
    return [x + move for move, _ in steps_through_infinity(region, model)]


def test_a_variable_that_has_grown_passes_through_infinity():
    ends = ends_through_infinity(np.array([0.5, 10.0]), np.array([0.0, 50.0]))
    assert ends[0].tolist() == [0.5, 10 / (1 - 5)]


def test_a_variable_that_has_not_grown_keeps_its_sign():
    assert not ends_through_infinity(np.array([0.5, 10.0]), np.array([2.5, -1.0]))
