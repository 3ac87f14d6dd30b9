"""What a student types: the spellings of a handout, and a flag given twice."""

import json
import math
import subprocess
import sys

import pytest

import newton_lab as nl
from newton_lab.cli import main, values
from tests.helpers import ROOT

A, B, C = nl.GradientNorm(1e-3), nl.StepLength(1e-4), nl.ValueChange(0.5)


@pytest.mark.parametrize("text", ["{1, 0.5}", "{1; 1/2}^T", "{ 1 0.5 }", "{1, sqrt(1/4)}"])
def test_a_point_may_stand_in_braces(text):
    assert values.point(text).tolist() == [1, 0.5]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1/3", 1 / 3),
        ("2^-3", 0.125),
        ("(sqrt(5)-1)/2", (math.sqrt(5) - 1) / 2),
        ("{1/2, 1/4}", [0.5, 0.25]),
        ("(1+1)/4,(2+1)/4", [0.5, 0.75]),
        ("0,0;1/2,0", [[0, 0], [0.5, 0]]),
        ("[[1,0],[0,2]]", [[1, 0], [0, 2]]),
        ("2021-01-02", "2021-01-02"),
        ("e", "e"),
        ("runs/1", "runs/1"),
    ],
)
def test_an_option_may_be_arithmetic_and_other_text_stays_text(text, value):
    assert values.option("anything", text) == value


def test_a_search_takes_a_fraction():
    assert values.option("line_search", "backtracking:c=1/3") == nl.Backtracking(c=1 / 3)


@pytest.mark.parametrize(
    ("text", "rule"),
    [
        ("A | (B & C)", A | (B & C)),
        ("(A | B) & C", (A | B) & C),
        ("A | B & C", A | (B & C)),
        ("((A)) & [B | (C & A)]", A & (B | (C & A))),
        ("(A | B) & (B | C)", (A | B) & (B | C)),
    ],
)
def test_brackets_group_stop_rules(text, rule):
    spelled = {"A": "gradient-norm:1e-3", "B": "step-length:0.0001", "C": "value-change:2^(-1)"}
    assert values.option("stop", text.translate(str.maketrans(spelled))) == rule


@pytest.mark.parametrize(
    ("text", "cause"),
    [("(step-length:1", "do not match"), ("step-length:1 |", "each side"), ("()", "stop rule")],
)
def test_a_broken_stop_rule_is_refused(text, cause):
    with pytest.raises(ValueError, match=cause):
        values.option("stop", text)


@pytest.mark.parametrize(
    ("words", "ignored"),
    [
        ("--start 5 --start 8 --method constant-step:step=0.25", "'5'"),
        ("--start 8 --method dfp --method constant-step:step=0.25", "'dfp'"),
        ("--start 8 --method constant-step --option step=0.1 --option step=0.25", "0.1"),
        ("--start 8 --method constant-step:step=0.1,step=0.25", "0.1"),
        ("--start 8 --method constant-step:step=0.25 --option eps=0.5 --eps 1e-6", "0.5"),
    ],
)
def test_the_last_of_a_repeated_flag_is_used_and_the_other_is_named(capsys, words, ignored):
    assert main(["minimize", "x^2", "--exact", "--format", "json", *words.split()]) == 0
    out, err = capsys.readouterr()
    assert json.loads(out)["steps"][0]["x"] == [4] and f"so {ignored} is ignored" in err


def test_flags_that_are_meant_to_be_repeated_bring_no_warning(capsys):
    words = "compare booth --start 0,0 --start 1,1 --method dfp --method bfgs --eps 1e-5 --eps 1e-5"
    assert main(words.split()) == 0 and capsys.readouterr().err == ""


def test_messages_and_warnings_call_the_variables_as_the_answer_does():
    words = ["minimize", "booth", "--start", "0,9", "--bounds", "-5,2"]
    done = subprocess.run(
        [sys.executable, "-m", "newton_lab", *words], capture_output=True, text=True, cwd=ROOT
    )
    assert "y is held" in done.stdout and "x[" not in done.stdout + done.stderr
    assert done.stderr.startswith("newton-lab: warning: ") and done.stderr.count("\n") == 1


def test_constants_are_given_by_a_flag_and_may_be_swept(cli):
    formula = "'(x - a)^2 + L(y - b)^2' --start 0,0 --format json"
    found = json.loads(cli(f"minimize {formula} --constant a=1/2,b=pi --constant L=10"))
    assert found["x"] == pytest.approx([0.5, math.pi], abs=1e-5)
    table = json.loads(cli(f"sweep {formula} --constant a=0,L=2 --parameter b --values 1/4 -2"))
    assert [row["x"][1] for row in table["rows"]] == pytest.approx([0.25, -2], abs=1e-5)
    assert "--constant a=2" in cli(f"minimize {formula}", 2)
    assert "is for formulas" in cli("minimize booth --constant a=1", 2)
    assert "NAME=VALUE" in cli(f"minimize {formula} --constant a", 2)
