import itertools

import pytest

from newton_lab import lab
from tests.helpers import ELLIPSE


def test_a_count_for_each_variable_puts_the_starts_in_the_middles_of_cells():
    study = lab.multistart(ELLIPSE, [(0, 4), (-3, 3)], count=(2, 3), method="descend")
    assert [tuple(run.start) for run in study.runs] == list(itertools.product([1, 3], [-2, 0, 2]))
    assert [minimum.count for minimum in study.minima] == [6]


@pytest.mark.parametrize(
    ("count", "cause"),
    [((3,), "each of 2 variables"), ((3, 0), "at least 1"), ((3, 2.5), "whole"), ("33", "whole")],
)
def test_a_bad_grid_names_the_cause(count, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        lab.multistart(ELLIPSE, [(0, 4), (-3, 3)], count=count)
