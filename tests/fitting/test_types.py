"""A strict type checker accepts the right calls of `nl.fit`, and refuses the wrong ones."""

import re
from pathlib import Path

import pytest
from mypy import api

from tests.helpers import ROOT

CALLS = Path(__file__).with_name("typed_calls.py")


@pytest.mark.slow
def test_just_the_wrong_calls_are_refused(monkeypatch):
    monkeypatch.chdir(ROOT)
    report, _, _ = api.run(["--strict", "--follow-imports=silent", str(CALLS)])
    lines = enumerate(CALLS.read_text().splitlines(), 1)
    wrong = {str(number) for number, line in lines if line.endswith("# wrong")}
    assert set(re.findall(r"\.py:(\d+): error", report)) == wrong, report
