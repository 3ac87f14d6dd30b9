import attrs
import pytest

import newton_lab as nl
from newton_lab.published import Outcome, reproduce, reproduction
from newton_lab.published.figures import figures
from newton_lab.published.section import judge_count
from newton_lab.published.settings import method_for
from tests.helpers import assert_close

TABLES = [figure for figure in figures() if figure.rows]
COUNTS = [figure for figure in figures() if not figure.rows]
FIRM = [figure for figure in COUNTS if figure.expect in ("exact", "misprint")]


def case(figure):
    name = f"{figure.table} {figure.method} {figure.function} {figure.start}"
    return pytest.param(figure, id=name, marks=[pytest.mark.slow] if figure.slow else [])


def test_all_figures_are_there():
    assert (len(TABLES), len(COUNTS), len(FIRM)) == (24, 94, 74)
    assert sum(len(row) for table in TABLES for row in table.rows) == 492


@pytest.mark.parametrize("figure", [*map(case, TABLES)])
def test_iteration_tables(figure):
    steps = method_for(figure).run().steps
    assert_close([[step.alpha, *step.x, *step.p, step.fun] for step in steps], figure.rows, 5.1e-8)


@pytest.mark.parametrize("figure", [*map(case, FIRM)])
def test_exact_and_misprinted_counts(figure):
    result = method_for(figure).run()
    if figure.printed is None:
        assert result.status is nl.Status.MAX_ITERATIONS
    else:
        assert result.iterations == (figure.corrected or figure.printed)
    if figure.x:
        assert_close(result.x, figure.x, 1e-4)


@pytest.mark.parametrize("figure", [case(figure) for figure in COUNTS if figure not in FIRM])
@pytest.mark.slow
def test_the_other_counts_end_as_expected(figure):
    outcome = judge_count(figure, method_for(figure).run())
    assert outcome.replace(" ", "-") == figure.expect


def test_a_sensitive_run_that_stops_in_the_wrong_place_differs():
    figure = next(figure for figure in COUNTS if figure.printed == 3005)
    method = method_for(figure)
    method.stop = nl.StepLength(1.0)
    assert judge_count(figure, method.run()) is Outcome.DIFFERS


def test_the_row_that_the_descent_report_lost():
    figure = next(figure for figure in COUNTS if figure.shrink == 0.1)
    assert method_for(attrs.evolve(figure, start=(1, 1))).run().iterations == 37


def test_errata_stand_beside_their_tables():
    text = str(reproduce("newton/4.4"))
    assert "there are 14" in text and "swapped" not in text
    assert text.endswith("misprint confirmed: 2; unknown settings: 2; unexpected differences: 0.")


@pytest.mark.parametrize("prefix", ["worked/", "descent/defaults"])
def test_the_examples_agree(prefix):
    outcomes = [o for section in reproduce(prefix).sections for o in section.outcomes]
    assert outcomes == [Outcome.AGREES] * 2


def test_a_difference_shows_both_values(monkeypatch):
    table = TABLES[0]
    wrong = attrs.evolve(table, rows=((1.0, 1.6420841, *table.rows[0][2:]), *table.rows[1:]))
    monkeypatch.setattr(reproduction, "figures", lambda: (wrong,))
    found = reproduce(table.table)
    assert not found.agrees and "ours 1.6420840, published 1.6420841" in str(found)


def test_an_unknown_prefix_is_refused():
    with pytest.raises(ValueError, match="descent/steepest"):
        reproduce("descent/stepest")
