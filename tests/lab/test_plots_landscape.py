import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.quiver import Quiver
from scipy.optimize import Bounds

import newton_lab as nl
from newton_lab import lab
from newton_lab.core.steps import Recorder
from newton_lab.lab.plots.figures import picture
from newton_lab.lab.plots.panels import plot_panels
from newton_lab.lab.plots.relief import Relief, eye
from tests.helpers import Recorded, assert_close

SQUARE = np.array([(-1.0, 1.0), (-1.0, 1.0)])


def bowl(x):
    return x[0] ** 2 + 10 * x[-1] ** 2


def ridge(x):
    return max(0.0, 1 - 4 * abs(x[0]))


def walk(points, function=bowl, details=()):
    """The record of a run through these points."""
    points = np.array(points, dtype=float)
    recorder = Recorder(points[0], function(points[0]))
    for k, p in enumerate(np.diff(points, axis=0)):
        own = details[k] if k < len(details) else {}
        step = nl.Step(1.0, points[k + 1], p, function(points[k + 1]), details=own)
        recorder.append(step, float(np.linalg.norm(p)), (k + 2, 0, 0))
    return recorder.steps


# Steepest descent on the bowl, in closed form.
ZIGZAG = walk([(10 * (9 / 11) ** k, (-9 / 11) ** k) for k in range(50)])


def axes(layout=None, projection=None, size=(8, 5)):
    figure = Figure(figsize=size, layout=layout, dpi=50)
    FigureCanvasAgg(figure)
    return figure.add_subplot(projection=projection)


def artists(ax, kind):
    return [artist for artist in ax.collections if type(artist) is kind]


@pytest.fixture(scope="module")
def zigzag_picture():
    ax = lab.plot_level_lines(bowl, ZIGZAG, ax=axes())
    ax.figure.canvas.draw()
    return ax


def test_right_angles_are_right_on_the_screen(zigzag_picture):
    moves = np.diff(zigzag_picture.transData.transform(ZIGZAG.points[:6]), axis=0)
    moves /= np.linalg.norm(moves, axis=1, keepdims=True)
    assert_close(np.sum(moves[1:] * moves[:-1], axis=1), 0, 1e-6)


def test_arrows_lie_on_the_steps_and_point_forwards(zigzag_picture):
    (arrows,) = artists(zigzag_picture, Quiver)
    assert_close(arrows.XY[0], ZIGZAG.points[:2].mean(axis=0))
    assert_close([arrows.U[0], arrows.V[0]], -np.sqrt([0.5, 0.5]))
    assert 3 <= arrows.N <= 12 and (arrows.U < 0).all()


def test_a_box_too_long_for_one_scale_is_kept():
    ax = lab.plot_level_lines(bowl, box=[(0, 1000), (0, 1)], ax=axes())
    assert ax.get_aspect() == "auto" and ax.get_ylim() == (0, 1)


def test_one_long_step_is_framed_in_each_variables_own_units():
    def far(x):
        return (x[0] / 1000 - 1) ** 2 + x[1] ** 2

    ax = lab.plot_level_lines(far, walk([(0, 1), (1000, 0)], far), ax=axes())
    assert 1000 < ax.get_xlim()[1] < 1500 and 1 < ax.get_ylim()[1] < 1.5


def test_a_frame_is_not_widened_to_where_f_raises():
    def narrow(x):
        if abs(x[1]) > 2:
            raise RuntimeError("out of range")
        return bowl(x)

    assert np.abs(lab.plot_level_lines(narrow, ZIGZAG, ax=axes()).get_ylim()).max() < 2
    with pytest.raises(RuntimeError, match="out of range"):
        lab.plot_level_lines(narrow, walk([(0, 3), (9, 1)]), ax=axes())


def test_simplices_are_drawn_whole_as_far_as_they_were_kept():
    triangles = [[(1, 1), (2, 1), (1, 2.6)], [(0, 0), (2, 1), (1, 1)]]
    steps = walk([(2, 2), (1, 1), (0, 0), (0, 0)], details=[{"vertices": t} for t in triangles])
    ax = lab.plot_level_lines(bowl, steps, ax=axes())
    (shapes,) = artists(ax, PolyCollection)
    assert_close([path.vertices[:3] for path in shapes.get_paths()], triangles)
    assert ax.get_ylim()[1] > 2.6


def test_nelder_and_mead_get_a_triangle_a_step():
    result = nl.minimize(bowl, [3, 1], method="nelder-mead", max_iterations=9)
    (shapes,) = artists(lab.plot_level_lines(bowl, result, ax=axes()), PolyCollection)
    assert len(shapes.get_paths()) == 9


@pytest.mark.parametrize(
    ("draw", "bounds", "high"),
    [
        (lab.plot_level_lines, [(0.1, None), (-np.inf, 0.7)], [np.inf, 0.7]),
        (lab.plot_level_lines, Bounds(0.1, 0.7), [0.7, 0.7]),
        (lab.plot_level_lines, [(0.1, 0.1), (None, 0.7)], [0.1, 0.7]),
        (lab.plot_surface, Bounds([0.1, 0.1], [np.inf, 0.7]), [np.inf, 0.7]),
        (lab.plot_curve, [(0.1, 0.7)], [0.7]),
    ],
)
def test_f_is_called_up_to_the_bounds_and_never_beyond(draw, bounds, high):
    f, steps = Recorded(bowl), walk([[0.1] * len(high), np.minimum(high, 0.7)])
    draw(f, steps, bounds=bounds, ax=axes(projection="3d" if draw is lab.plot_surface else None))
    points = np.array(f.points)
    assert points[:, 0].min() == 0.1 and points[:, -1].max() == 0.7 and (points <= high).all()


def test_bounds_are_lines_with_shade_beyond_and_can_be_the_frame():
    ax = lab.plot_level_lines(bowl, bounds=[(0, 2), (1, 3)], ax=axes())
    assert [line.get_xdata()[0] for line in ax.lines[:2]] == [0, 2]
    assert [line.get_ydata()[0] for line in ax.lines[2:]] == [1, 3]
    assert len(ax.patches) == 4 and ax.get_legend_handles_labels()[1] == ["bounds"]
    assert ax.get_xlim()[0] < 0 < 2 < ax.get_xlim()[1]


@pytest.mark.parametrize(
    ("bounds", "cause"),
    [
        ([(0, 1)], "each of 2 variables"),
        ([(0, 1), (0, 1, 2)], "each of 2 variables"),
        (Bounds([0, 0, 0], [1, 1, 1]), "each of 2 variables"),
        ([(0, 1), (1, 0)], "variable 1"),
        ([(np.nan, 1), (0, 1)], "variable 0"),
        ([(0, "1"), (0, 1)], "real numbers"),
        ([(5, 6), (0, 1)], "outside the bounds"),
    ],
)
def test_bad_bounds_name_the_cause(bounds, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        lab.plot_level_lines(bowl, box=SQUARE, bounds=bounds)


@pytest.mark.parametrize(
    ("layout", "size", "box"),
    [
        (None, (6.4, 4.8), SQUARE),
        ("constrained", (3, 3), SQUARE),
        ("constrained", (8, 5), [(0, 1), (0, 3)]),
    ],
)
def test_the_legend_is_inside_the_figure(layout, size, box):
    paths = {"a method with a long name (line_search=golden-section)": ZIGZAG}
    ax = lab.plot_level_lines(bowl, paths, box=box, ax=axes(layout, size=size))
    ax.figure.canvas.draw()
    assert ax.figure.bbox.count_contains(ax.get_legend().get_window_extent().corners()) == 4


def test_many_paths_get_a_panel_each_with_one_frame_and_one_sampling():
    f, paths = Recorded(bowl), {f"${k}": walk([(k, 1), (0, 0)]) for k in range(6)}
    panels = picture("path", f, paths).axes
    assert [ax.get_title() for ax in panels] == [f"\\${k}\n1 step" for k in range(6)]
    assert [ax.lines[0].get_xdata()[0] for ax in panels] == list(range(6))
    assert len({(ax.get_xlim(), ax.get_ylim()) for ax in panels}) == 1
    assert len({point.tobytes() for point in f.points}) == f.calls


def test_panels_of_one_variable_and_a_figure_that_is_not_empty():
    paths = {"a": walk([[2], [0]]), "b": walk([[-1], [0]])}
    figure = plot_panels(bowl, paths, figure=Figure())
    assert [ax.lines[1].get_ydata()[0] for ax in figure.axes] == [44, 11]
    with pytest.raises(ValueError, match="must be empty"):
        plot_panels(bowl, paths, figure=figure)


def test_a_ridge_hides_what_lies_in_its_shadow():
    # Seen from +x at 60°, a ridge of height 1 shades the ground as far as x = −1/√3.
    points = np.array([(x, 0, 0) for x in (-0.9, -0.62, -0.53, -0.3, 0.3, 0.9)])
    is_hidden = Relief.of(ridge, SQUARE, 0).hides(points, eye(60, 0))
    assert is_hidden.tolist() == [False, False, True, True, False, False]


def test_a_path_is_hidden_anew_when_the_view_turns():
    steps = walk([(-0.4, -0.5), (-0.4, 0.5)], ridge)
    ax = lab.plot_surface(ridge, steps, box=SQUARE, ax=axes(projection="3d"))
    ax.get_legend().remove()

    def blue_pixels():
        ax.figure.canvas.draw()
        pixels = np.asarray(ax.figure.canvas.buffer_rgba()).astype(int)
        return np.sum(pixels[..., 2] - pixels[..., 0] > 100)

    assert blue_pixels() > 20
    ax.view_init(20, 0)
    assert blue_pixels() == 0


def test_a_step_over_a_hill_is_laid_on_it():
    points, own = Relief.of(ridge, SQUARE, 0).drape(np.array([(-1.0, 0, 0), (1, 0, 0)]))
    assert_close(points[:, 2], [ridge(point) for point in points])
    assert points[:, 2].max() > 0.9 and own == [0, len(points) - 1]


def test_the_rim_of_a_domain_is_followed():
    nodes = Relief.of(lab.Formula("-sqrt(0.81 - x^2 - y^2)"), SQUARE, -1).nodes
    is_known = ~np.isnan(nodes[..., 2])
    is_last = is_known & ~np.roll(is_known, 1, axis=0)
    assert_close(np.hypot(*nodes[is_last, :2].T), 0.9, 1e-4)
