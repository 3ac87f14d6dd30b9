"""The picture of a fit, read back from its artists."""

import io

import numpy as np
import pytest
from matplotlib.figure import Figure

import newton_lab as nl
from newton_lab import lab
from tests.fitting.samples import ERR, S, V, fit_rate, line, rate


def drawn(fit, **options):
    figure = lab.plot_fit(fit, figure=Figure(layout="constrained"), **options)
    figure.savefig(io.BytesIO(), dpi=40)
    return figure.axes


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_it_has_the_data_the_bars_the_curve_the_band_and_the_residuals():
    fit = fit_rate(sigma=ERR, x_sigma=0.2)
    above, below = drawn(fit, level=0.95)
    points, _, (x_bars, y_bars) = above.containers[0]
    assert np.array_equal(points.get_xydata(), np.column_stack([S, V]))
    assert np.ptp(x_bars.get_segments(), axis=1)[:, 0] == pytest.approx(0.4)
    assert np.ptp(y_bars.get_segments(), axis=1)[:, 1] == pytest.approx(2 * ERR)
    x, y = above.lines[-1].get_data()
    assert (x[0], x[-1]) == (S[0], S[-1]) and y == pytest.approx(rate(x, *fit.x))
    outline = above.collections[-1].get_paths()[0].vertices
    edge = outline[outline[:, 0] == S[-1], 1]
    assert (edge.min(), edge.max()) == pytest.approx(fit.band(S[-1], 0.95))
    assert below.containers[0][0].get_xydata()[:, 1] == pytest.approx(fit.residuals)
    assert (below.get_xlabel(), below.get_ylabel()) == ("s", "residual / σ")
    assert legend(above)[:3] == ["data", "fit", "95% confidence band"]


def test_labels_stay_text():
    above, below = drawn(fit_rate(), x_label=r"$\nonsense$", y_label="cost in $")
    assert (below.get_xlabel(), above.get_ylabel()) == (r"\$\nonsense\$", r"cost in \$")


def test_several_columns_are_drawn_against_the_fitted_values():
    fit = nl.fit(lambda x, a, b: a * x[0] + b * x[1], (S, np.sqrt(S)), V, {"a": 1, "b": 1})
    above, below = drawn(fit)
    expected = np.column_stack([fit.predict((S, np.sqrt(S))), V])
    assert above.containers[0][0].get_xydata() == pytest.approx(expected)
    assert below.get_xlabel() == "fitted y"


def test_a_pole_between_two_points_does_not_flatten_the_picture():
    y = 1 / (S - 5) + 0.01 * np.cos(7 * S)
    above, _ = drawn(nl.fit(lambda x, a, b: a / (x - b), S, y, {"a": 1, "b": 5.1}))
    low, high = above.get_ylim()
    assert -4 < low < y.min() and y.max() < high < 4


def test_a_failed_fit_is_drawn_and_says_so():
    above, _ = drawn(nl.fit(lambda x, a: np.sqrt(a - x), S, V, {"a": 5}))
    assert legend(above)[-1] == "not converged: non-finite"


def test_many_points_are_dots():
    x = np.linspace(0, 1, 2000)
    above, _ = drawn(nl.fit(line, x, np.cos(x), {"slope": 1, "intercept": 0}, sigma=0.1))
    assert not above.containers and len(above.lines[0].get_xdata()) == 2000


def test_wrong_arguments_are_explained():
    with pytest.raises(TypeError, match=r"needs the result of newton_lab\.fit"):
        lab.plot_fit(nl.least_squares(lambda b: b - V[:2], [0, 0]))
    with pytest.raises(ValueError, match="figure must be empty"):
        lab.plot_fit(fit_rate(), figure=Figure().add_subplot().figure)
