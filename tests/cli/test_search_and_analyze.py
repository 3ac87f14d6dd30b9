import csv
import io
import itertools
import json
import math

import pytest

from newton_lab.lab.tables.table import FORMATS
from tests.helpers import assert_close

GOLDEN = (math.sqrt(5) - 1) / 2
PARABOLA = "search (x-2)^2 --interval 0,5 --format json"


def test_the_rounds_of_golden_section(cli):
    data = json.loads(cli(f"{PARABOLA} --method golden-section --eps 0.1"))
    *rounds, last = data["table"]["rows"]
    # 5·0.618^7 is the first length below 0.2.
    assert len(rounds) == data["iterations"] == 7 and last["a"] < data["x"] < last["b"]
    for k, row in enumerate(rounds):
        length = 5 * GOLDEN**k
        assert_close([row["b"] - row["a"], row["length"]], [length] * 2)
        assert_close([row["b"] - row["x1"], row["x2"] - row["a"]], [GOLDEN * length] * 2)
        assert_close([row["f(x1)"], row["f(x2)"]], [(row["x1"] - 2) ** 2, (row["x2"] - 2) ** 2])
        assert row["evaluations"] == k + 2
    assert_close([row["ratio"] for row in (*rounds[1:], last)], GOLDEN)


def test_fibonaccis_ratios(cli):
    rows = json.loads(cli(f"{PARABOLA} --method fibonacci --eps 0.2"))["table"]["rows"]
    assert_close([row["ratio"] for row in rows[1:5]], [8 / 13, 5 / 8, 3 / 5, 2 / 3])


def test_a_search_takes_options(cli):
    row = json.loads(cli(f"{PARABOLA} --method uniform:parts=5"))["table"]["rows"][0]
    assert [(row[f"x{i}"], row[f"f(x{i})"]) for i in range(1, 5)] == [
        (1, 1),
        (2, 0),
        (3, 1),
        (4, 4),
    ]


@pytest.mark.parametrize("name", ["dichotomy", "parabolic", "brent"])
def test_each_round_keeps_the_side_of_its_lower_probe(cli, name):
    command = f"search exp(x)-2x --start 4 --method {name} --eps 1e-4 --format json"
    data = json.loads(cli(command))
    rows = data["table"]["rows"]
    assert len(rows) > 3 and abs(data["x"] - math.log(2)) < 2e-4
    for row, following in itertools.pairwise(rows):
        kept = (row["a"], row["x2"]) if row["f(x1)"] < row["f(x2)"] else (row["x1"], row["b"])
        assert (following["a"], following["b"]) == kept


def test_searches_are_compared_by_evaluations_against_the_tolerance(cli):
    rows = json.loads(cli(f"{PARABOLA} --method golden-section,dichotomy --eps 1e-2,1e-5"))["rows"]
    for row, eps in zip(rows, [1e-2, 1e-5], strict=True):
        golden, halving = (math.ceil(math.log(2 * eps / 5, ratio)) for ratio in (GOLDEN, 0.505))
        # One more evaluation gives f at the answer.
        assert row == {"eps": eps, "golden-section": golden + 2, "dichotomy": 2 * halving + 1}


def test_a_search_that_finds_no_minimum_is_exit_code_one(cli):
    assert "boundary" in cli("search x --interval 0,1", 1)
    assert "uniform at eps = 0.01: boundary" in cli("search x --interval 0,1 --method all", 1)


def test_a_saddle(cli):
    data = json.loads(cli("analyze x^2-y^2 --at 0,0 --format json"), parse_constant=pytest.fail)
    assert (data["point_kind"], data["ravine_index"]) == ("saddle", None)
    assert_close(data["hessian"], [[2, 0], [0, -2]], 1e-5)
    assert_close([data["eigenvalues"], data["gradient"]], [[-2, 2], [0, 0]], 1e-5)


def test_an_analysis_in_csv_is_one_table(cli):
    rows = list(csv.DictReader(io.StringIO(cli("analyze booth --at 0,0 --exact --format csv"))))
    names = ["gradient", "H_x", "H_y", "f", "ravine_index"]
    assert [row["variable"] for row in rows] == ["x", "y"]
    numbers = [[float(row[name]) for name in names] for row in rows]
    assert_close(numbers, [[-34, 10, 8, 74, 9], [-38, 8, 10, 74, 9]], 1e-5)


@pytest.mark.parametrize("format", FORMATS)
def test_every_format(cli, format):
    analysis = cli(f"analyze 617x^2-y^2 --at 0,0 --format {format}")
    assert "saddle" in analysis and "123" in analysis
    assert "0.618" in cli(f"search x^2 --interval -1,2 --method golden-section --format {format}")
    assert analysis.count(r"\begin{document}") == (format == "latex-document")
