"""The options of a picture on the command line."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import newton_lab as nl
from newton_lab import lab
from newton_lab.lab.plots.figures import Scene, picture

HALVING = "--start 1,0 --method constant-step:step=0.25"


@pytest.fixture
def axes_of(cli, monkeypatch):
    saved = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: saved.append(figure))

    def run(command):
        cli(f"{command} --plot a.png")
        return saved[-1].axes[0]

    return run


@pytest.mark.parametrize(
    ("command", "x_limits", "y_limits"),
    [
        ("minimize booth --frame -4,6", (-4, 6), (-4, 6)),
        ("compare booth --method bfgs --frame 0,2 --frame '{1, 4}'", (0, 2), (1, 4)),
        ("minimize booth --picture surface --frame 0,2 --frame 1,4", (0, 2), (1, 4)),
        ("minimize booth --picture convergence --frame 0,9 --frame 1e-8,1", (0, 9), (1e-8, 1)),
        ("sweep booth --parameter eps --values 1e-4 --picture sweep --frame 0,1 --frame 1,9",
         (0, 1), (1, 9)),
    ],
)  # fmt: skip
def test_the_frame_can_be_set(axes_of, command, x_limits, y_limits):
    ax = axes_of(command)
    assert ax.get_xlim() == x_limits and ax.get_ylim() == y_limits


def test_the_frame_holds_for_a_curve_and_for_contours_in_text(cli, axes_of):
    assert axes_of("minimize sine --frame -pi,pi").get_xlim() == pytest.approx((-3.14159, 3.14159))
    assert " 17 |" in cli("minimize booth --levels --frame -9,17")


@pytest.mark.parametrize(
    ("flags", "errors"),
    [
        ("--picture convergence --least -1", [5, 2]),
        ("--picture convergence --minimum 3,1", [3]),
        ("--picture distance --minimum 3,0", [2, 1]),
        ("--picture gradient-norm", [4, 2]),
        ("--picture step-length --log-x", [1, 0.5]),
    ],
)
def test_the_error_of_a_users_function_is_measured_as_asked(axes_of, flags, errors):
    ax = axes_of(f"minimize mine.py:f {HALVING} {flags}")  # f = (x − 3)² + y²
    assert ax.lines[0].get_ydata()[: len(errors)] == pytest.approx(errors, rel=1e-5)
    assert (ax.get_xscale() == "linear") == ("--log-x" not in flags)


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("booth --frame 2,1", "low < high"),
        ("booth --frame 0,1 --frame 0,1 --frame 0,1", "two axes"),
        ("sine --frame 0,1 --frame 0,1", "one --frame"),
        ("booth --picture convergence --frame 0,5 --frame 0,1", "above 0"),
        ("booth --minimum 1", "--minimum has 1 number"),
        ("mine.py:f --start 1,1 --minimum 1", "--minimum must have 2 numbers"),
        ("mine.py:f --start 1,1 --picture distance", "--minimum"),
    ],
)
def test_a_wrong_option_of_a_picture_is_named(cli, command, cause):
    assert cause in cli(f"minimize {command} --plot a.png", 2)


@pytest.mark.parametrize(
    ("half_width", "label"), [(1.4, "maaaaa"), (1.2, "m" + "a" * 20), (1, "m" + "a" * 32)]
)  # the axes and the legend together are just as wide as the figure
def test_no_label_is_cut_off_beside_contours(half_width, label):
    f = lab.Formula("x^2 + 2y^2")
    scene = Scene(box=np.array([(-half_width, half_width), (-1, 1)]))
    figure = picture("path", f, {label: nl.minimize(f, [1, 1], method="bfgs")}, scene)
    figure.draw_without_rendering()
    drawn = figure.get_tightbbox()
    assert drawn.x0 >= 0 and drawn.x1 <= figure.get_figwidth()


def test_a_long_setting_in_a_legend_is_broken_after_a_sign(axes_of):
    ax = axes_of("compare booth --method dfp:line_search=strong-wolfe:c2=0.125")
    assert ax.get_legend_handles_labels()[1][0] == "dfp (line_search=\nstrong-wolfe:c2=0.125)"
