import json

import pytest

OWN = """
import newton_lab as nl

bowl = nl.problems.Problem(
    name="bowl", formula="", starts=[[1]], minima=[[0]],
    function=lambda x: x @ x, gradient=lambda x: 2 * x, hessian=lambda x: [[2.0]],
)
SMOOTH = ["booth", bowl, ("(x-1)^2 + y^2", (3, 2), (1, 0))]
PLAIN = [(lambda x: (x[0] - 1) ** 2, [3], [1])]
FAULTY = [(lambda x: x[5], [3], [1])]

class Broken(nl.IterativeMethod):
    def iterate(self):
        yield 1 / 0
"""


@pytest.fixture(autouse=True)
def _own_file(tmp_path):
    (tmp_path / "own.py").write_text(OWN)


def test_exact_newton_solves_each_quadratic_and_a_broken_method_none(cli):
    command = "benchmark own.py:SMOOTH --method classic-newton,own.py:Broken --exact --moved 1"
    data = json.loads(cli(f"{command} --format json"))
    runs = data["details"]["rows"]
    assert data["title"].endswith("3 problems, with gradient and Hessian")
    assert [row["solved"] for row in data["rows"]] == [len(runs) / 2, 0]
    assert data == json.loads(cli(f"{command} --format json --jobs 2"))
    assert runs != json.loads(cli(f"{command} --format json --seed 1"))["details"]["rows"]


def test_lambdas_reach_the_workers(cli):
    command = "benchmark own.py:PLAIN own.py:bowl --method bfgs --moved 0 --jobs 2 --format json"
    assert json.loads(cli(command))["rows"][0]["solved"] == 2


def test_nothing_solved_is_exit_code_one(cli):
    assert "bfgs" in cli("benchmark rosenbrock --method bfgs --max-evaluations 3", 1)


def test_the_picture_and_the_page(cli, tmp_path):
    cli("benchmark booth --method bfgs,dfp --moved 0 --plot a.svg --out a.html")
    assert "Data profile" in (tmp_path / "a.svg").read_text(encoding="utf-8")
    assert (tmp_path / "a.html").read_text(encoding="utf-8").count("<img") == 2


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("boot", "Did you mean 'booth'"),
        ("own.py:Broken", "must be a list of problems"),
        ("own.py:PLAIN --exact", "needs a gradient"),
        ("own.py:FAULTY", "(own.py, line 10)"),
        ("booth --method own.py:Broken", "every run failed"),
    ],
)
def test_a_mistake_names_its_cause(cli, arguments, words):
    assert words in cli(f"benchmark {arguments}", 2)
