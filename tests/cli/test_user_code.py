"""A user's searches, rules and methods on the command line, and what their files raise or print."""

import json
import subprocess
import sys

import pytest

from tests.helpers import ROOT

SOURCE = """\
import attrs
import newton_lab as nl

@attrs.frozen
class Always(nl.LineSearch):
    alpha: float = 0.25

    def find_step(self, line):
        return self.alpha

class Faulty(nl.LineSearch):
    def find_step(self, line):
        return 1 / 0

class Noted(nl.BfgsMethod):
    def get_alpha(self, x, p):
        error = ValueError("no such step")
        error.add_note("try a shorter one")
        raise error

class Idle(nl.SteepestDescentMethod):
    def get_alpha(self, x, p):
        return 1e-300

@attrs.frozen
class Below(nl.StopRule):
    level: float

    def is_met(self, progress):
        return progress.fun < self.level

class Thirds(nl.GoldenSectionSearch):
    pass

eighth = Always(0.125)
"""
DESCENT = "x^2 --start 8 --exact --format json --method steepest-descent"


@pytest.fixture(autouse=True)
def own_file(tmp_path):
    (tmp_path / "own.py").write_text(SOURCE)


@pytest.mark.parametrize(
    ("words", "alpha"),
    [
        (" --line-search own.py:Always", 0.25),
        (" --line-search own.py:Always:alpha=1/3", 1 / 3),
        (" --line-search own.py:Always:0.1", 0.1),
        (" --line-search own.py:eighth", 0.125),
        (":line_search=own.py:Always:alpha=0.2,max_iterations=99", 0.2),
    ],
)
def test_a_users_search_chooses_the_steps(cli, words, alpha):
    first = json.loads(cli(f"minimize {DESCENT}{words}"))["steps"][0]
    assert first["alpha"] == alpha and first["x"] == pytest.approx([8 - 16 * alpha])


@pytest.mark.parametrize("jobs", ["", "--jobs 2"])
def test_a_sweep_over_a_users_searches_tells_them_apart(cli, jobs):
    values = "own.py:Always own.py:Always:alpha=0.5 golden-section"
    table = json.loads(cli(f"sweep {DESCENT} --parameter line-search --values {values} {jobs}"))
    names = [row["line_search"] for row in table["rows"]]
    assert names == ["Always", "Always:alpha=0.5", "golden-section"]


def test_a_users_stop_rule_combines_with_ours(cli):
    rule = "'own.py:Below:2 | gradient-norm:1e-9'"  # f is 64, 16, 4, 1
    run = cli(f"minimize {DESCENT} --line-search own.py:Always --stop {rule}", 1)
    assert json.loads(run)["iterations"] == 3


def test_a_users_interval_search_has_its_rounds_shown(cli):
    out = cli("search (x-2)^2 --interval 0,5 --method own.py:Thirds --eps 0.1 --format json")
    assert json.loads(out)["table"]["rows"][1]["ratio"] == pytest.approx((5**0.5 - 1) / 2)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--line-search own.py", "file.py:name"),
        ("--line-search own.py:Noted", "subclass of LineSearch"),
        ("--line-search own.py:eighth:alpha=1", "no options after it"),
        ("--line-search own.py:Always:alfa=1", "Did you mean 'alpha'"),
        ("--stop own.py:Below", "level"),
        ("--method own.py:Always", "add --line-search own.py:Always"),
    ],
)
def test_the_wrong_thing_from_a_file_is_refused(cli, words, cause):
    assert cause in cli(f"minimize booth {words}", 2)


def test_an_exception_is_shown_with_its_class_its_line_and_its_notes(cli):
    err = cli("minimize booth --method own.py:Noted", 2)
    assert err.endswith("error: ValueError: no such step (own.py, line 19)\ntry a shorter one\n")


@pytest.mark.parametrize("jobs", ["", "--jobs 2"])
@pytest.mark.parametrize("command", ["compare", "benchmark"])
def test_a_study_gives_the_line_too(cli, command, jobs):
    out = cli(f"{command} booth --method bfgs --method dfp:line_search=own.py:Faulty {jobs}")
    assert "ZeroDivisionError: division by zero (own.py, line 13)" in out


def test_the_line_may_be_in_a_module_beside_the_file_or_run_at_its_import(cli, tmp_path):
    (tmp_path / "inner_model.py").write_text("def g(x):\n    return {}['k']")
    (tmp_path / "outer.py").write_text("from inner_model import g\nf = lambda x: g(x)")
    assert "KeyError: 'k' (inner_model.py, line 2)" in cli("minimize outer.py:f --start 1", 2)
    (tmp_path / "early.py").write_text("\nunknown")
    assert "(early.py, line 2)" in cli("minimize early.py:f --start 1", 2)


def test_check_passes_a_sound_method_with_its_options(cli):
    assert cli("check mine.py:Half") == "Half keeps the contract.\n"
    assert json.loads(cli("check bfgs:restart=5 --format json"))["success"] is True


def test_check_names_each_broken_clause(cli):
    assert "solves a quadratic" in cli("check own.py:Idle", 1)
    assert "| solves a quadratic |" in cli("check own.py:Idle --format markdown", 1)
    found = json.loads(cli("check bfgs --line-search own.py:Faulty --format json", 1))
    assert "own.py, line 13" in found["failures"]["solves a quadratic"] and not found["success"]
    assert "Did you mean 'restart'" in cli("check bfgs:restrat=5", 2)


def test_a_child_process_and_compiled_code_do_not_print_into_the_json(tmp_path):
    (tmp_path / "loud.py").write_text(
        "import ctypes, os, sys\n"
        "def f(x):\n"
        "    if x[0] == 5:\n"
        "        os.system('echo child')\n"
        "        print('python', file=sys.__stdout__)\n"
        "        os.name == 'posix' and ctypes.CDLL(None).puts(b'compiled')\n"
        "    return x[0] ** 2\n"
    )
    words = ["minimize", f"{tmp_path / 'loud.py'}:f", "--start", "5", "--format", "json"]
    done = subprocess.run(
        [sys.executable, "-m", "newton_lab", *words], capture_output=True, text=True, cwd=ROOT
    )
    assert json.loads(done.stdout)["success"] and {"child", "python"} <= set(done.stderr.split())
