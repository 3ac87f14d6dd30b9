import csv
import html
import io
import json
import subprocess
import sys
import urllib.parse

import pytest

import newton_lab as nl
from newton_lab.cli import main
from newton_lab.published import Outcome, section
from tests.helpers import ROOT, assert_close


def test_json_has_the_fields_of_result_and_names_the_variables(cli):
    data = json.loads(cli("minimize 'f(y, x) = (x-1)² + (y+2)²' --start -1.2,1 --format json"))
    assert " ".join(data) == (
        "variables x fun success status message point_kind iterations function_evaluations "
        "gradient_evaluations hessian_evaluations steps"
        " at_lower at_upper undetermined method line_search stop_rule stop_rule_met distance"
    )
    assert data["variables"] == ["y", "x"] and len(data["steps"]) == data["iterations"]
    assert_close(data["x"], [-2, 1], 1e-6)


def test_json_stays_valid_where_f_is_nan(cli):
    data = json.loads(cli("minimize ln(x) --start -1 --format json", 1), parse_constant=pytest.fail)
    assert (data["fun"], data["status"]) == (None, "non-finite")


@pytest.mark.parametrize("start", ["-1", "'(−1)'", "-1e0", "' [-1.0] '"])
def test_a_formula_and_a_start_may_begin_with_a_minus(cli, start):
    assert "x = 0.5\n" in cli(f"minimize -x+x^2 --start {start} --method classic-newton")


def test_flags_give_the_reports_table(cli):
    out = cli(
        "minimize rosenbrock --method descend --steps --format csv --stop step-length:1e-5 "
        "--differences forward:step=1e-5 "
        "--line-search golden-section:interval=-10,10,tolerance=1e-5",
        1,
    )
    _, *rows = csv.reader(io.StringIO(out))
    assert len(rows) == 14
    assert_close(
        [float(cell) for cell in rows[0][:4]], [0, 1.0041967, -1.1751936, 1.3823065], 5.1e-8
    )


def test_method_options_and_combined_stop_rules(cli):
    command = "minimize x^2 --start 8 --method constant-step --option step=0.25 --stop"
    assert "4 iterations" in cli(f"{command} 'target-value:0,5 & step-length:0.6'", 1)
    assert "2 iterations" in cli(f"{command} 'target-value:0,5 | step-length:0.6'", 1)
    assert "3 iterations" in cli(f"{command} step-length:0.6,relative=true", 1)


@pytest.mark.parametrize("jobs", ["", "--jobs 2"])
def test_a_users_function_and_class(cli, jobs):
    command = f"mine.py:f --start 1,2 --method mine.py:Half --format json {jobs}"
    assert_close(json.loads(cli(f"minimize {command}"))["steps"][0]["x"], [2, 1], 1e-5)
    assert json.loads(cli(f"compare {command}"))["rows"][0]["verdict"] == "converged"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_as_windows_saves_it(cli, tmp_path, encoding):
    (tmp_path / "W.PY").write_bytes("# café\r\nf = lambda x: (x[0] - 2) ** 2\r\n".encode(encoding))
    assert_close(json.loads(cli("minimize W.PY:f --start 0 --format json"))["x"], [2], 1e-6)


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("minimize 1/2x --start 1", "ambiguous"),
        ("minimize x+y", "--start is needed, with a number for x, y"),
        ("minimize x+y --start 1", "2 variables (x, y)"),
        ("minimize x+y --start '1,5; 2,5'", "ambiguous"),
        ("minimize x --start one", "must be numbers"),
        ("minimize x --start nan", "finite"),
        ("minimize rosenbrok", "Did you mean 'rosenbrock'"),
        ("minimize booth --method bgfs", "Did you mean"),
        ("minimize booth --eps -1", "eps must be positive"),
        ("minimize booth --option step", "NAME=VALUE"),
        ("minimize booth --method bfgs --option restrat=2", "Did you mean 'restart'"),
        ("minimize booth --method bfgs --line-search brent:tol=1", "'tolerance'"),
        ("minimize booth --stop gradient-norm", "tolerance"),
        ("minimize booth --jobs 0", "--jobs"),
        ("minimize booth --plot nowhere/a.png", "existing folder"),
        ("minimize booth --plot mine.py", "must end in"),
        ("minimize sine --levels", "two variables"),
        ("minimize mine.py:f --start 1,1 --exact", "built-in"),
        ("minimize 'x(1)^2+ch x(2)' --start 1", "read as f(x1, x2) = x1^2 + cosh(x2)"),
        ("search ch --start 1", "read as f(c, h) = c*h"),
        ("minimize x^2 --start 0,5", "decimals with a point"),
        ("minimize x^2 --start 1e", "must be numbers"),
        ("minimize x^2 --start 1/0", "must be numbers"),
        ("minimize booth --eps 0,001", "decimals with a point"),
        ("minimize booth --stop gradient-norm:0,1", "decimals with a point"),
        ("minimize booth --stop target-value:0,001", "decimals with a point"),
        ("minimize booth --method constant-step:step=0,1", "decimals with a point"),
        ("search x^2 --interval 0,1 --eps 0,01", "decimals with a point"),
        ("sweep booth --parameter eps --values 0.1,0.01", "by spaces"),
        ("multistart booth --box 0,1 --count many", "a grid such as"),
        ("multistart booth --box 0,1 --count 2,2,2", "each of 2 variables"),
        ("minimize absent.py:f --start 1", "no file"),
        ("minimize mine.py --start 1", "file.py:name"),
        ("minimize mine.py:fauly --start 1", "Did you mean 'faulty'"),
        ("minimize mine.py:faulty --start 1", "with size 1 (mine.py, line 10)"),
        ("minimize broken.py:f --start 1", "SyntaxError"),
        ("minimize booth --method mine.py:f", "not a subclass"),
        ("compare mine.py:faulty --start 1", "every run failed"),
        ("multistart booth --box 1,2,3", "LOW,HIGH"),
        ("reproduce newtn", "no table"),
        ("compare booth --method dfp,bfgs:restart=2", "a --method of its own"),
        ("compare booth --method bfgs:restart=2,dfp", "a --method of its own"),
        ("compare booth --method bfgs:brent", "NAME:OPTION=VALUE"),
        ("compare booth --method dfp --method bfgs:restrat=2", "Did you mean 'restart'"),
        ("minimize booth --digits many", "--digits must be"),
        ("search x+y --interval 0,1", "one variable"),
        ("search x^2", "--interval LOW,HIGH"),
        ("search x^2 --interval 1,0", "low < high"),
        ("search x^2 --interval 0,1 --eps 0", "eps must be positive"),
        ("search x^2 --interval 0,1 --method fibonaci", "Did you mean 'fibonacci'"),
        ("search x^2 --interval 0,1 --method brent:tolerance=1", "--eps"),
        ("search mine.py:f --start 1,2", "one number"),
        ("analyze x+y", "--at is needed"),
        ("analyze x+y --at 1", "--at has 1"),
        ("minimise x", "invalid choice"),
    ],
)
def test_a_mistake_is_exit_code_two_with_its_cause(cli, command, words):
    err = cli(command, 2)
    assert words in err and "Traceback" not in err


def test_each_method_has_options_of_its_own(cli):
    command = (
        "compare x^2 --start 1 --stop gradient-norm:0.1 --option step=0.25 --format json "
        "--method constant-step,classic-newton --method constant-step:step=0.5 "
        "--method mine.py:Half:stop=step-length:1e-3,relative=true,max-iterations=2"
    )
    table = json.loads(cli(command, 0))
    assert [row["iterations"] for row in table["rows"]] == [5, 1, 1, 2]
    assert table["rows"][2]["method"] == "constant-step (step=0.5)"
    assert "relative=true, max_iterations=2" in table["rows"][3]["method"]
    assert table["notes"][0].startswith("step is not an option of classic-newton, Half")
    one = "minimize x^2 --start 1 --stop gradient-norm:0.1 --method constant-step:step=0.25"
    assert "5 iterations" in cli(one, 1)


def test_chosen_columns_change_nothing_in_the_run(cli):
    command = "minimize x^2 --start 1 --method constant-step:step=0.25 --format json"
    chosen = json.loads(cli(f"{command} --columns k,gradient --start-row"))
    rows = chosen.pop("table")["rows"]
    assert chosen == json.loads(cli(command)) == json.loads(cli(f"{command} --steps"))
    assert_close([row["df/dx"] for row in rows[:3]], [2, 1, 0.5])


def test_the_gradient_column_is_taken_as_the_method_took_it(cli):
    command = "minimize x^2 --start 1 --method bfgs --max-iterations 0 --start-row --digits 3"
    out = cli(f"{command} --columns gradient --differences forward:step=0.5", 1)
    assert out.split()[:2] == ["df/dx", "2.50"]


def test_an_unknown_column_does_not_lose_the_result(capsys):
    assert main(["minimize", "booth", "--columns", "k,lenght"]) == 2
    out, err = capsys.readouterr()
    assert "converged" in out and "Did you mean 'length'" in err


@pytest.mark.parametrize(
    ("format", "read"),
    [
        ("html", html.unescape),
        ("markdown", html.unescape),
        ("json", lambda text: json.dumps(json.loads(text), ensure_ascii=False)),
        ("latex", lambda text: urllib.parse.unquote(text.replace("^^", "%"))),
    ],
)
def test_markup_keeps_its_letters_where_the_output_is_not_utf_8(monkeypatch, format, read):
    stream = io.TextIOWrapper(io.BytesIO(), encoding="cp1251")
    monkeypatch.setattr(sys, "stdout", stream)
    assert main(["analyze", "f(α, ж) = α² + ж²", "--at", "0,0", "--format", format]) == 0
    text = read(stream.buffer.getvalue().decode("ascii"))
    assert "ж" in text and ("α" in text or r"\alpha" in text)


def test_no_minimum_is_exit_code_one(cli):
    assert "maximum" in cli("minimize sine --method classic-newton", 1)
    assert "unbounded" in cli("compare x+y --start 0,0", 1)


@pytest.mark.parametrize(
    ("command", "file", "signature"),
    [
        ("minimize rosenbrock --plot", "a.png", b"\x89PNG"),
        ("minimize sine --plot", "a.svg", b"<?xml"),
        ("minimize powell-singular --plot", "a.pdf", b"%PDF"),
        ("compare booth --picture surface --plot", "a.png", b"\x89PNG"),
        (
            "sweep booth --parameter eps --values 1e-2 1e-8 --picture convergence --plot",
            "a.png",
            b"\x89PNG",
        ),
        ("multistart himmelblau --box -5,5 --count 9 --plot", "a.png", b"\x89PNG"),
        ("compare booth --method bfgs,dfp --start 0,0 --start -1,2 --out", "a.html", b"<!DOCTYPE"),
        ("reproduce newton/3.1.1a --out", "a.html", b"<!DOCTYPE"),
    ],
)
@pytest.mark.slow
def test_files_are_written(cli, tmp_path, command, file, signature):
    cli(f"{command} {file}")
    assert (tmp_path / file).read_bytes().startswith(signature)


def test_reproduce(cli, monkeypatch):
    out = cli("reproduce newton/3.1.1")
    assert "0  1.0000000  1.6420840   0.6420840  0.9974601" in out and "agrees: 3" in out
    assert json.loads(cli("reproduce worked --format json"))["agrees"] is True
    monkeypatch.setattr(section, "PRINTED_ACCURACY", 1e-12)
    assert Outcome.DIFFERS in cli("reproduce newton/3.1.1", 1)


def test_list_shows_everything(cli):
    out = cli("list")
    assert all(name in out for name in [*nl.METHODS, *nl.problems.PROBLEMS, "strong-wolfe"])


def test_the_module_runs_on_a_terminal_that_knows_only_ascii():
    command = [sys.executable, "-m", "newton_lab", "minimize", "x²", "--start", "1"]
    done = subprocess.run(
        command,
        capture_output=True,
        cwd=ROOT,
        env={"PYTHONIOENCODING": "ascii", "LC_ALL": "C.UTF-8"},
    )
    assert done.returncode == 0 and b"converged" in done.stdout
