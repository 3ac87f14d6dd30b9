import re

import numpy as np
import pytest
from matplotlib.figure import Figure

import newton_lab as nl
from newton_lab import lab, published
from tests.helpers import ROSENBROCK, START


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.fixture(scope="module")
def study():
    return lab.compare(ROSENBROCK, methods=["bfgs", "descend"])


def legend(ax):
    ax.figure.canvas.draw()
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_level_lines_carry_each_path_and_show_the_valley(ax, study):
    assert lab.plot_level_lines(ROSENBROCK, study.runs, ax=ax) is ax
    assert legend(ax) == ["bfgs", "descend", "start", "end"]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("x", "y")
    assert np.array_equal(ax.lines[1].get_xydata(), study.runs[1].result.steps.points)
    assert ax.lines[0].get_marker() != ax.lines[1].get_marker()
    assert np.sum(ax.collections[0].levels < 4) >= 3  # f is below 4 on the valley's floor only


def test_a_diverging_run_does_not_ruin_the_frame(ax):
    bowl = nl.problems.get("log-bowl")
    runs = lab.compare(bowl, [1, 2], methods=["classic-newton", "bfgs"]).runs
    lab.plot_level_lines(bowl, runs, ax=ax)
    assert np.abs([ax.get_xlim(), ax.get_ylim()]).max() < 6 and "leaves" in legend(ax)[0]


def test_a_surface(study):
    ax = lab.plot_surface(ROSENBROCK, study.runs, ax=Figure().add_subplot(projection="3d"))
    assert ax.get_zlabel() == "f" and ax.lines[0].get_data_3d()[2][0] == pytest.approx(24.2)


def test_a_curve_with_its_steps_and_a_gap_outside_the_domain(ax):
    result = nl.minimize(lab.Formula("t ln(t)"), 2)
    lab.plot_curve("t ln(t)", result, box=[(-1, 3)], ax=ax)
    assert ax.get_ylabel() == "f(t)" and np.isnan(ax.lines[0].get_ydata()[0])
    assert np.array_equal(ax.lines[1].get_ydata(), result.steps.values)


def test_convergence_is_on_a_log_scale(ax, study):
    lab.plot_convergence(study.runs, least=0, ax=ax)
    assert ax.get_yscale() == "log" and ax.get_xlabel() == "iteration"
    assert np.array_equal(ax.lines[0].get_ydata()[:9], study.runs[0].result.steps.values[:9])


def test_the_map_of_basins(ax):
    lab.plot_basins(
        lab.multistart("(x²-1)² + y²", [(-2, 2), (-1, 1)], count=20, method="descend"), ax=ax
    )
    assert {text.split(",")[0] for text in legend(ax)} == {"(-1", "(1", "minimum"}


def test_users_labels_stay_text(ax):
    lab.plot_convergence({r"_a $\oops$": nl.minimize(ROSENBROCK, START)}, ax=ax)
    assert legend(ax)[0] == r" _a \$\oops\$"


def test_without_axes_a_picture_makes_its_own():
    assert lab.plot_level_lines("x² + y²", box=[(-1, 1), (0, 2)]).get_ylim() == (0, 2)


def test_the_wrong_number_of_variables_is_refused(study):
    with pytest.raises(ValueError, match="1 variables, not 2"):
        lab.plot_curve(ROSENBROCK, study.runs)


def test_the_pages_are_self_contained(study):
    reproduction = published.reproduce("newton/4.2").page()
    assert "Erratum" in reproduction
    for page, pictures in ((lab.comparison_page(study), 3), (reproduction, 2)):
        links = re.findall(r'(?:src|href)="(.{0,22})', page)
        assert links.count("data:image/png;base64,") == pictures and "<table>" in page
        assert all(link.startswith(("data:", "#")) for link in links)


def test_a_missing_extra_gives_the_install_command(monkeypatch):
    monkeypatch.setattr("importlib.util.find_spec", lambda name: None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        lab.plot_level_lines("x² + y²", box=[(-1, 1), (0, 2)])
