"""The picture of convergence. Its runs halve x − 1 at each step, so every error is known."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import newton_lab as nl
from newton_lab import lab
from tests.helpers import Recorded

BOWL = lab.Formula("(x - 1)² + 5")
HALVES = 0.5 ** np.arange(7)


def halving(function=BOWL, start=2, iterations=6):
    options = {"step": 0.25, "max_iterations": iterations}
    return nl.minimize(function, [start], method="constant-step", **options)


def drawn(paths, **options):
    return lab.plot_convergence(paths, ax=Figure().add_subplot(), **options)


def errors(ax, index=0):
    return ax.lines[index].get_ydata()


@pytest.mark.parametrize(
    ("options", "name", "expected"),
    [
        ({"function": BOWL}, "f − f*", HALVES**2),
        ({"least": 5}, "f − f*", HALVES**2),
        ({"function": lambda x: BOWL(x), "minimum": [1]}, "f − f*", HALVES**2),
        ({"function": BOWL.text, "quantity": "distance"}, "‖x − x*‖", HALVES),
        ({"minimum": [1], "quantity": "distance"}, "‖x − x*‖", HALVES),
        ({"function": BOWL, "quantity": "gradient-norm"}, "‖∇f‖", 2 * HALVES),
        ({"function": lambda x: BOWL(x), "quantity": "gradient-norm"}, "‖∇f‖", 2 * HALVES),
        ({"quantity": "step-length"}, "step length ‖Δx‖", HALVES[1:]),
    ],
)
def test_linear_convergence_is_a_straight_line_to_its_last_point(options, name, expected):
    ax = drawn(halving(), **options)
    assert errors(ax) == pytest.approx(expected, rel=1e-4) and ax.get_ylabel() == name
    assert ax.lines[0].get_xdata()[-1] == 6 and ax.get_ylim()[0] < expected[-1]


@pytest.mark.parametrize("options", [{}, {"least": 5}, {"least": 5.00001}, {"function": BOWL}])
def test_the_winner_ends_lowest_and_inside_the_picture(options):
    newton = nl.minimize(BOWL, [2], method="classic-newton", gradient=BOWL.gradient)
    ax = drawn({"newton": newton, "slow": halving()}, **options)
    assert len(errors(ax)) == newton.iterations + 1
    assert ax.get_ylim()[0] < errors(ax)[-1] < errors(ax, 1).min() / 10
    assert "zero, or off the scale" in ax.get_legend_handles_labels()[1]


def test_a_run_that_falls_without_end_does_not_pass_for_the_winner():
    cubic = lab.Formula("x³/3 - x")  # the local minimum is f(1) = −2/3, beyond a hill at −1
    runs = {"away": halving(cubic, -2, 4), "home": halving(cubic, 2, 40)}
    ax = drawn(runs, function=cubic)
    assert errors(ax, 1)[0] == pytest.approx(4 / 3) and len(errors(ax, 0)) < 3
    assert ax.lines[0].get_label() == "away (falls below f*)"


def test_each_run_is_measured_from_its_own_minimum_even_one_that_is_not_listed():
    sine = nl.problems.get("sine")
    runs = {str(start): halving(sine, start) for start in (-1, 10)}
    ax = drawn(runs, function=sine, quantity="distance")
    assert [errors(ax, k)[0] for k in (0, 1)] == pytest.approx([np.pi / 2 - 1, 3.5 * np.pi - 10])


def test_a_computed_minimum_is_more_accurate_than_the_values_of_f_can_show():
    f = lab.Formula("exp(x) - 2x + 1000")  # f is level to rounding within 1e-7 of ln 2
    ax = drawn(halving(f, np.log(2) + 1e-9, 0), function=f, quantity="distance")
    assert errors(ax)[0] == pytest.approx(1e-9, rel=1e-5)


def test_the_minimum_is_the_one_within_the_bounds():
    result = nl.minimize(BOWL, [4], bounds=[(3, 9)])
    assert errors(drawn(result, function=BOWL, bounds=[(3, 9)]))[0] == pytest.approx(14 - 9)


def test_each_value_of_a_constant_has_its_own_least_value():
    study = lab.sweep(
        "x² + c", [1], parameter="c", values=[0, 7], method="constant-step", step=0.25
    )
    ax = drawn(study.runs)
    assert errors(ax, 0)[:7] == pytest.approx(HALVES**2, rel=1e-4)
    assert errors(ax, 1)[:7] == pytest.approx(HALVES**2, rel=1e-4)


def test_a_users_function_is_not_called_to_find_its_minimum():
    f = Recorded(BOWL)
    ax = drawn(halving(), function=f)
    assert f.calls == 0 and ax.get_ylabel() == "f − least f found (5.00024)"


def test_the_iterations_are_on_a_linear_axis_unless_asked():
    slow = nl.minimize(BOWL, [2], method="constant-step", step=1e-3, max_iterations=900)
    runs = {"slow": slow, "fast": halving()}
    assert drawn(runs).get_xscale() == "linear"
    assert drawn(runs, log_x=True).get_xscale() == "symlog"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"quantity": "distance"}, "needs a minimum"),
        ({"quantity": "gradient-norm"}, "needs function="),
        ({"quantity": "distanse"}, "Did you mean 'distance'"),
        ({"minimum": [1]}, "give function= too"),
        ({"minimum": [1, 2]}, "1 coordinates, got 2"),
        ({"minimum": [-1], "function": "ln(x)"}, "not finite"),
        ({"least": np.nan}, "least must be finite"),
    ],
)
def test_what_is_missing_is_named(options, cause):
    with pytest.raises(ValueError, match=cause):
        drawn(halving(), **options)
