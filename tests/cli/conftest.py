import shlex
import sys

import pytest

from newton_lab.cli import main

USER_FILE = """
import newton_lab as nl
from beside import CENTRE

def f(x):
    print("noise")
    return (x[0] - CENTRE) ** 2 + x[1] ** 2

def faulty(x):
    return x[7]

class Half(nl.ClassicNewtonMethod):
    def get_alpha(self, xk, pk):
        return 0.5
"""


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "mine.py").write_text(USER_FILE)
    (tmp_path / "beside.py").write_text("CENTRE = 3")
    (tmp_path / "broken.py").write_text("def f(:")

    def run(command, code=0):
        try:
            actual = main(shlex.split(command))
        except SystemExit as ending:
            actual = ending.code
        out, err = capsys.readouterr()
        assert actual == code, err
        return err if code == 2 else out

    return run
