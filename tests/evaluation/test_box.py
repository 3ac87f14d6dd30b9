import numpy as np

from newton_lab.evaluation.box import EVERYWHERE, Box


def test_a_move_is_a_sum_that_stops_at_the_bounds():
    x, steps = np.array([0.5, 0.5]), np.array([[0.25, -3], [7, 1e300]])
    assert EVERYWHERE.move(x, steps).tolist() == [[0.75, -2.5], [7.5, 1e300]]
    box = Box((np.array([0, 0.1]), np.array([1, np.inf])))
    assert box.move(x, steps).tolist() == [[0.75, 0.1], [1, 1e300]] and x.tolist() == [0.5, 0.5]
