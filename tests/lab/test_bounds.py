import numpy as np
import pytest

import newton_lab as nl
from newton_lab import lab
from tests.helpers import Recorded, assert_close

SQUARE = [(0, 1), (0, 1)]


def bowl(x):
    return (x[0] - 2) ** 2 + (x[1] - 0.5) ** 2


def assert_within_the_square(f):
    assert np.min(f.points) >= 0 and np.max(f.points) <= 1


def test_text_level_lines_hatch_what_is_beyond_the_bounds():
    f = Recorded(bowl)
    text = lab.text_level_lines(f, box=[(-1, 2), (-1, 2)], bounds=SQUARE, rows=7, columns=7)
    rows = [line.partition("|")[2] for line in text.splitlines()[1:8]]
    assert [row.count("/") for row in rows] == [7, 7, 4, 4, 4, 7, 7]
    assert_within_the_square(f)


def test_a_column_of_the_gradient_is_measured_from_inside():
    f, steps = Recorded(bowl), nl.minimize(bowl, [0, 0], bounds=SQUARE).steps
    table = lab.steps_table(steps, columns=["gradient"], start_row=True, function=f, bounds=SQUARE)
    assert_close(table.rows, 2 * (steps.points - [2, 0.5]), 1e-6)
    assert_within_the_square(f)


def test_a_page_keeps_to_the_bounds_of_its_study():
    f = Recorded(bowl)
    study = lab.compare(
        f, [[0, 0], [0, 0]], methods=["default"], bounds=zip([0, 0], [1, 1], strict=True)
    )
    assert all(run.success for run in study.runs) and "<img" in lab.comparison_page(study)
    assert_within_the_square(f)


def test_swept_bounds_are_enclosed_by_the_studys():
    study = lab.sweep(bowl, [0, 0], parameter="bounds", values=[SQUARE, [(-1, 0), (0, None)]])
    assert [run.result.x[0] for run in study.runs] == [1, 0]
    assert study.bounds.tolist() == [[-1, 1], [0, np.inf]]
    assert lab.sweep(bowl, [0, 0], parameter="bounds", values=[SQUARE, None]).bounds is None


@pytest.mark.filterwarnings("error")
def test_multistart_starts_where_the_bounds_allow():
    study = lab.multistart(bowl, [(-5, 5), (-5, 5)], count=(2, 1), bounds=SQUARE)
    assert [run.start.tolist() for run in study.runs] == [[0.25, 0.5], [0.75, 0.5]]
    with pytest.raises(ValueError, match="outside the bounds"):
        lab.multistart(bowl, [(2, 3), (0, 1)], bounds=SQUARE)


def test_bounds_from_zip_serve_as_the_values_of_a_sweep():
    values = [zip((-1, -1), (top, top), strict=True) for top in (0.5, 2)]
    study = lab.sweep("(x - 3)² + (y - 3)²", [0, 0], parameter="bounds", values=values)
    assert [run.result.x.tolist() for run in study.runs] == [[0.5, 0.5], [2, 2]]
    assert study.table.rows[0][0] == "[(-1, 0.5), (-1, 0.5)]"


@pytest.mark.parametrize("bounds", [(4, -4), "mine"])
def test_a_study_does_not_read_the_bounds_of_a_class_that_has_its_own(bounds):
    received = []

    class Own(nl.BfgsMethod):
        def __init__(self, function, eps, start, bounds=None, **options):
            super().__init__(function, eps, start, **options)
            received.append(bounds)

    for study in (
        lab.compare("x² + y²", [1, 1], methods=[Own], bounds=bounds),
        lab.sweep("x² + y²", [1, 1], parameter="eps", values=[1e-4], method=Own, bounds=bounds),
        lab.multistart("x² + y²", [(5, 6), (5, 6)], count=2, method=Own, bounds=bounds),
    ):
        assert study.bounds is None and all(run.success for run in study.runs)
    assert set(received) == {bounds}
