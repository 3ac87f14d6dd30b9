import pickle

import numpy as np
import pytest
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure

import newton_lab as nl
from newton_lab import lab
from newton_lab.lab.plots.figures import basins_figure, picture, sweep_figure
from newton_lab.lab.plots.sweep import plot_sweep
from tests.helpers import ELLIPSE, ROOT, ROSENBROCK, START, Recorded


def test_convergence_against_the_calls_that_were_really_made():
    f, gradient, calls = Recorded(ROSENBROCK), Recorded(ROSENBROCK.gradient), [(1, 0)]
    result = nl.minimize(
        f,
        START,
        method="bfgs",
        gradient=gradient,
        max_iterations=5,
        callback=lambda step: calls.append((f.calls, gradient.calls)),
    )
    ax = lab.plot_convergence(result, least=0, against="evaluations", ax=Figure().add_subplot())
    assert ax.lines[0].get_xdata().tolist() == [of_f for of_f, _ in calls]
    assert ax.get_xlabel() == "evaluations of f"
    ax = lab.plot_convergence(result, least=0, against="calls", ax=Figure().add_subplot())
    assert ax.lines[0].get_xdata().tolist() == list(map(sum, calls))


def test_evaluations_that_were_never_kept_and_an_unknown_axis_are_refused():
    stored = pickle.loads((ROOT / "tests/core/result_format_1.pickle").read_bytes())
    with pytest.raises(ValueError, match="kept no evaluations"):
        lab.plot_convergence(stored, against="evaluations")
    with pytest.raises(ValueError, match="Did you mean 'evaluations'"):
        lab.plot_convergence(stored, against="evaluation")


def test_many_curves_of_convergence_get_a_panel_each():
    starts = [(k, 1) for k in range(1, 10)]
    runs = lab.compare(ELLIPSE, starts, methods="steepest-descent", max_iterations=3).runs
    panels = picture("evaluations", ELLIPSE, iter(runs)).axes
    firsts = [ax.lines[-1].get_ydata()[0] for ax in panels]
    assert np.diff(firsts) == pytest.approx([2 * k + 1 for k in range(1, 9)])


def test_a_sweep_is_drawn_in_order_with_its_failures():
    limits = [100, 1, -1, 10]
    study = lab.sweep(
        ROSENBROCK, parameter="max_iterations", values=limits, method="step-splitting"
    )
    (ax,) = sweep_figure(study).axes
    iterations, evaluations, error = ax.lines
    np.testing.assert_equal(iterations.get_xydata(), [(-1, np.nan), (1, 1), (10, 10), (100, 100)])
    assert evaluations.get_ydata()[3] == study.runs[0].result.function_evaluations
    assert error.get_xdata()[0] == -1 and len(ax.collections[0].get_offsets()) == 6
    assert ax.get_xlabel() == "max_iterations" and ax.get_xscale() == "linear"


def test_tolerances_get_a_log_scale_and_names_a_tick_each():
    study = lab.sweep(ELLIPSE, parameter="eps", values=[1e-2, 1e-8], method="bfgs")
    assert sweep_figure(study).axes[0].get_xscale() == "log"
    names = ["brent", "fibonacci"]
    (ax,) = sweep_figure(
        lab.sweep(ELLIPSE, parameter="line_search", values=names, method="dfp")
    ).axes
    assert [label.get_text() for label in ax.get_xticklabels()] == names


def test_a_grid_of_starts_makes_a_map():
    # Newton's method for x³ = x keeps its sign beyond |x| = 1/√3, and finds the saddle near 0.
    study = lab.multistart(
        "(x²-1)² + y²", [(-2.5, 2.5), (-1, 1)], count=(5, 2), method="classic-newton"
    )
    (ax,) = basins_figure(study).axes
    (mesh,) = [artist for artist in ax.collections if isinstance(artist, QuadMesh)]
    low, high = np.asarray(mesh.get_array())
    colours = [tuple(cell) for cell in low]
    assert np.array_equal(low, high) and [colours.index(c) for c in colours] == [0, 0, 2, 3, 3]
    assert ax.get_xlim() == (-2.5, 2.5) and ax.get_ylim() == (-1, 1)
    assert "a saddle point: 2 starts" in ax.get_legend_handles_labels()[1]
    with pytest.raises(TypeError, match="what sweep returns"):
        plot_sweep(study)


def test_basins_tell_saddle_points_from_a_maximum():
    # Newton's method takes each coordinate from 0.1 to 0, and from 1.2 to 1.
    box = [(-0.45, 1.75), (-0.45, 1.75)]
    study = lab.multistart("(x²-1)² + (y²-1)²", box, count=(2, 2), method="classic-newton")
    (ax,) = basins_figure(study).axes
    (mesh,) = [artist for artist in ax.collections if isinstance(artist, QuadMesh)]
    (top, saddle), (other_saddle, bottom) = (
        map(tuple, row) for row in np.asarray(mesh.get_array())
    )
    assert saddle == other_saddle and len({top, saddle, bottom}) == 3
    marks = {each.get_label(): each for each in ax.collections}
    assert np.allclose(marks["maximum"].get_offsets(), [(0, 0)], atol=1e-5)
    assert np.allclose(marks["saddle point"].get_offsets(), [(0, 1), (1, 0)], atol=1e-5)
    assert {"a maximum: 1 start", "a saddle point: 2 starts"} <= marks.keys()


def test_a_sweep_over_a_constant_draws_each_run_on_its_own_contours():
    study = lab.sweep("x² + L y²", [1, 1], parameter="L", values=[1, 25], method="bfgs")
    round_, flat = picture("path", study.function, study.runs).axes
    for ax, constant in ((round_, 1), (flat, 25)):
        contours = ax.collections[0]
        xs, ys = contours.get_paths()[4].vertices.T
        assert xs**2 + constant * ys**2 == pytest.approx(contours.levels[4], rel=0.02)
    with pytest.raises(ValueError, match="its own surface"):
        picture("surface", study.function, study.runs)
