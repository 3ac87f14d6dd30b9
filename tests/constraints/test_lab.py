"""Studies and pictures under constraints."""

import math
import pickle

import attrs
import numpy as np
import pytest
from matplotlib.figure import Figure

import newton_lab as nl
from newton_lab import lab

PLANE = lab.Formula("x + y")
DISC = nl.Constraint(lab.Formula("x^2 + y^2"), high=2)
BOX = [(-2, 2), (-2, 2)]


def new_axes(**options):
    return Figure().add_subplot(**options)


def contour_sets(ax, is_filled):
    return [each for each in ax.collections if getattr(each, "filled", None) is is_filled]


def test_a_study_keeps_its_constraints_even_from_an_iterator():
    study = lab.compare(PLANE, [1, 0], methods=["default", "log-barrier"], constraints=iter([DISC]))
    study = pickle.loads(pickle.dumps(study))
    assert [run.result.fun for run in study.runs] == pytest.approx([-2, -2], abs=1e-5)
    assert [each.high for each in study.constraints] == [2]


def test_a_study_passes_a_classs_own_option_to_that_class_alone():
    @attrs.define
    class Mine(nl.BfgsMethod):
        constraints: str = attrs.field(default="", kw_only=True)

    study = lab.compare("x^2 + y^2", [1, 0], methods=[Mine, "bfgs"], constraints="mine")
    assert all(run.success for run in study.runs) and not study.constraints


def test_contours_shade_what_is_infeasible_and_draw_the_boundaries():
    # The logarithm is undefined for x ≤ −1, and at least −9 almost everywhere else.
    others = [nl.Constraint(lambda x: math.log(x[0] + 1), -9), nl.Constraint(lambda x: x[1], 0, 0)]
    ax = lab.plot_level_lines(PLANE, box=BOX, constraints=[DISC, *others], ax=new_axes())
    (shade,), (_, circle, axis) = contour_sets(ax, True), contour_sets(ax, False)
    rings = shade.get_paths()[0].to_polygons()
    for point, is_shaded in [((0, 0.5), False), ((1.5, 1.5), True), ((-1.2, 0), True)]:
        inside = [type(shade.get_paths()[0])(ring).contains_point(point) for ring in rings]
        assert sum(inside) % 2 == is_shaded
    assert np.hypot(*circle.get_paths()[0].vertices.T) == pytest.approx(math.sqrt(2), abs=1e-3)
    assert axis.get_paths()[0].vertices[:, 1] == pytest.approx(0, abs=1e-9)
    labels = [text.get_text() for text in ax.get_legend().get_texts()]
    assert labels == ["infeasible", "inequality", "equality"]


def test_a_curve_is_shaded_beyond_the_limit():
    at_least_one = nl.Constraint(lambda x: x, low=1)
    ax = lab.plot_curve("x^2", box=[(-2, 3)], constraints=at_least_one, ax=new_axes())
    xs = contour_sets(ax, True)[0].get_paths()[0].vertices[:, 0]
    assert (xs.min(), xs.max()) == pytest.approx((-2, 1))


def test_a_surface_is_tinted_where_it_is_infeasible():
    plain, tinted = (
        lab.plot_surface(PLANE, box=BOX, constraints=given, ax=new_axes(projection="3d"))
        for given in (None, DISC)
    )
    is_changed = plain.collections[0].get_facecolor() != tinted.collections[0].get_facecolor()
    assert is_changed.any(axis=1).mean() == pytest.approx(1 - 2 * math.pi / 16, abs=0.03)


def test_no_picture_calls_a_constraint_outside_the_bounds():
    def fenced(x):
        assert x.min() >= 0
        return x.sum()

    options = {"box": BOX, "bounds": [(0, None)] * 2, "constraints": nl.Constraint(fenced, high=1)}
    assert contour_sets(lab.plot_level_lines(PLANE, ax=new_axes(), **options), True)
    assert "\\ infeasible" in lab.text_level_lines(PLANE, **options)


@pytest.mark.parametrize("function", [PLANE, None])
def test_convergence_is_measured_from_the_constrained_minimum(function):
    result = nl.minimize(PLANE, [1, 0], constraints=DISC, method="quadratic-penalty")
    ax = lab.plot_convergence(result, function=function, constraints=DISC, ax=new_axes())
    errors = ax.lines[0].get_ydata()[:5]
    assert errors == pytest.approx(np.abs(result.steps.values[:5] + 2), rel=1e-2)
