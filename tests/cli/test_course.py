"""A handout's own stop rule, and the names of what was used.

With the step 1/4, the gradient method halves x on x² + 4y² and keeps y at 0. From (64, 0) the
gradient's norm is first below 0.1 at x = 1/32, which is 3e-02 from the minimum.
"""

import csv
import io
import json

import pytest
from matplotlib.figure import Figure

import newton_lab as nl
from newton_lab import lab

RUN = "x^2+4y^2 --start 64,0 --exact --method constant-step:step=0.25"
LOOSE = "--stop gradient-norm:0.1"
PHRASE = "stop rule met, about 3e-02 from the minimum"


def legend(ax):
    return [" ".join(label.split()) for label in ax.get_legend_handles_labels()[1]]


@pytest.mark.parametrize("command", ["minimize", "compare"])
@pytest.mark.parametrize("format", ["text", "markdown", "html", "latex"])
def test_people_are_told_that_the_stop_rule_was_met(cli, command, format):
    out = cli(f"{command} {RUN} {LOOSE} --format {format}", 1).replace("{-}", "-").lower()
    assert PHRASE in out and ("stalled" in out) == ((command, format) == ("minimize", "text"))


def test_programs_still_get_the_status(cli):
    data = json.loads(cli(f"minimize {RUN} {LOOSE} --format json", 1))
    assert (data["status"], data["stop_rule_met"]) == ("stalled", True)
    assert data["distance"] == pytest.approx(1 / 32, rel=0.01)
    (row,) = json.loads(cli(f"compare {RUN} {LOOSE} --format json", 1))["rows"]
    assert (row["verdict"], row["order"]) == ("stalled", "linear (0.5)")
    (row,) = csv.DictReader(io.StringIO(cli(f"compare {RUN} {LOOSE} --format csv", 1)))
    assert row["verdict"] == "stalled"


def test_a_rule_that_is_met_on_an_endless_slope_is_no_arrival(cli):
    out = cli("compare x --start 0 --method constant-step:step=0.01 --stop step-length:1", 1)
    assert "stop rule met" not in out


def test_pictures_do_not_cross_out_such_a_run():
    rules = [nl.GradientNorm(0.1), nl.GradientNorm(1e-30)]
    options = {"method": "constant-step", "step": 0.25, "max_iterations": 12}
    study = lab.sweep("x^2+4y^2", [64, 0], parameter="stop", values=rules, **options)
    ax = lab.plot_sweep(study, ax=Figure().add_subplot())
    marks = {" ".join(each.get_label().split()): each.get_offsets() for each in ax.collections}
    assert set(marks[PHRASE][:, 0]) == {0} and set(marks["no minimum"][:, 0]) == {1}
    for ax in (
        lab.plot_convergence(study.runs, ax=Figure().add_subplot()),
        lab.plot_level_lines(study.function, study.runs, ax=Figure().add_subplot()),
    ):
        assert [PHRASE in label for label in legend(ax)[:2]] == [True, False]


def test_many_starts_with_a_loose_rule_still_find_both_wells():
    options = {"method": "constant-step", "step": 0.02, "stop": nl.GradientNorm(0.2)}
    study = lab.multistart("(x²-1)² + y²", [(-2, 2), (-1, 1)], count=(4, 2), **options)
    wells = sorted((round(minimum.x[0]), minimum.count) for minimum in study.minima)
    assert wells == [(-1, 4), (1, 4)] and "8 starts: stop rule met" in str(study)
    assert [row[0] for row in study.table.rows] == ["stalled", "stalled"]
    labels = legend(lab.plot_basins(study, ax=Figure().add_subplot()))
    assert sum("stop rule met" in label for label in labels) == 2
    assert not any("no minimum" in label for label in labels)


def test_the_output_names_the_method_the_search_and_the_stop_rule(cli):
    command = "minimize booth --method dfp --line-search brent --stop step-length:1e-8"
    for format in ("text", "markdown"):
        out = cli(f"{command} --format {format}")
        assert out.endswith("\nmethod dfp; line search brent; stop rule step-length:1e-08\n")
    data = json.loads(cli(f"{command} --format json"))
    assert (data["method"], data["line_search"]) == ("dfp", "brent")
    assert cli("minimize booth").endswith("\nmethod default\n")


def test_a_sweep_over_searches_shows_their_names(cli):
    values = "golden-section strong-wolfe:c2=1/2"
    out = cli(f"sweep booth --method steepest-descent --parameter line_search --values {values}")
    assert [row.split()[0] for row in out.splitlines()[2:4]] == [
        "golden-section",
        "strong-wolfe:c2=0.5",
    ]


def test_a_sweep_over_the_condition_number_with_exact_derivatives_has_the_textbook_rate(cli):
    command = "sweep '(x^2 + L*y^2)/2' --start 9,1 --method steepest-descent --exact"
    table = json.loads(cli(f"{command} --parameter L --values 2 9 --format json"))
    assert table["rows"][1]["order"] == "linear (0.8)"


def test_conjugate_gradients_give_the_rows_of_a_calculation_by_hand(cli):
    command = "minimize x^2+2y^2 --start 1,1 --method fletcher-reeves --exact"
    rows = csv.reader(io.StringIO(cli(f"{command} --columns beta,alpha,x --format csv")))
    header, first, second, *_ = rows
    assert header == ["beta", "alpha", "x", "y"]
    # The gradients are (2, 4) and (8/9, −4/9), so β is (80/81)/20.
    assert list(map(float, first)) == pytest.approx([0, 5 / 18, 4 / 9, -1 / 9])
    assert list(map(float, second)) == pytest.approx([4 / 81, 9 / 20, 0, 0])


@pytest.mark.parametrize("method", ["steepest-descent", "fletcher-reeves", "polak-ribiere"])
def test_an_exact_search_does_not_cross_the_hill_of_the_cubic(cli, method):
    data = json.loads(cli(f"minimize cubic --method {method} --exact --format json"))
    x, y = data["x"]
    assert [2 * x * x - 2 * x * y + y * y, y * y - x * x + 2 * x * y] == pytest.approx(
        [5, 0], abs=1e-4
    )


@pytest.mark.parametrize(
    ("name", "ours"), [("newton-raphson", "classic-newton"), ("cg", "fletcher-reeves")]
)
def test_a_textbooks_name_of_a_method_is_answered_with_ours(cli, name, ours):
    error = cli(f"minimize booth --method {name}", 2)
    assert ours in error and "newton-cg" not in error


def test_hooke_jeeves_takes_a_step_for_each_axis(cli):
    method = "hooke-jeeves:step=1,1/2"
    data = json.loads(
        cli(f"minimize (x-1)^2+(y-1/2)^2 --start 0,0 --method {method} --format json")
    )
    assert data["steps"][0]["x"] == [1, 0.5]


@pytest.mark.slow
def test_exact_derivatives_serve_a_problem_too_large_for_its_hessian(cli):
    assert "converged" in cli("minimize extended-rosenbrock-20000 --exact")
