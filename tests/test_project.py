"""The promises about the project as a whole: its surface, types, manual and diagrams."""

import inspect
import re
import shlex
import subprocess
import sys

import pytest
from matplotlib import pyplot

import newton_lab as nl
from newton_lab.cli import main
from tests import surface
from tests.helpers import ROOT
from uml import generate, reference

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
CALLS = ROOT / "tests" / "typed_calls.py"


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"))


def test_nothing_public_is_removed_or_changed():
    assert surface.recorded() - surface.surface() == set()


def test_everything_public_is_recorded():
    assert surface.surface() - surface.recorded() == set(), "run python -m tests.surface"


def test_no_any_in_a_public_signature():
    for name, item in surface.exported():
        is_ours = inspect.isclass(item) and item.__module__.startswith("newton_lab")
        routines = [item.__init__, *dict(surface.members(item)).values()] if is_ours else [item]
        for routine in filter(inspect.isfunction, routines):
            # NumPy's own array alias has Any for the shape.
            text = re.sub(
                r"ndarray\[(tuple\[typing.Any, \.\.\.\]|typing.Any)",
                "",
                str(routine.__annotations__),
            )
            assert not re.search(r"\bAny\b", text), (name, routine)


def test_the_import_needs_no_extra():
    extras = "{'scipy', 'matplotlib', 'tqdm', 'distributed'}"
    code = f"import sys, newton_lab.cli, newton_lab.testing; print({extras} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True) == "set()\n"


@pytest.mark.parametrize("name", ["report.md", "classes.md"])
def test_the_diagrams_are_up_to_date(name):
    assert (ROOT / "uml" / name).read_text() == generate.pages()[name], "run python -m uml.generate"


def test_the_reference_is_up_to_date():
    assert reference.PAGE.read_text("utf-8") == reference.page(), "run python -m uml.reference"


def test_the_reference_has_every_public_name_and_member():
    page = reference.page()
    for name, item in surface.exported():
        if not inspect.ismodule(item):
            entry = page.split(f"### {name.rpartition('.')[2]}\n")[1].split("\n##")[0]
            is_ours = inspect.isclass(item) and item.__module__.startswith("newton_lab")
            for member, _ in surface.members(item) if is_ours else ():
                assert f"- `{member}" in entry, (name, member)


def test_the_reference_names_every_parameter_of_a_function():
    page = reference.page()
    for name, item in surface.exported():
        if inspect.isfunction(item):
            entry = page.split(f"### {name.rpartition('.')[2]}\n")[1].split("\n##")[0]
            assert all(f"{p}: " in entry for p in inspect.signature(item).parameters), name


@pytest.mark.filterwarnings("error:.* is never called")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
@pytest.mark.slow
def test_the_manual_runs_and_its_links_lead_somewhere(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(blocks(page, "python")), {"__name__": __name__})
    pyplot.close("all")
    for command in re.findall(r"(?m)^\$ newton-lab (.*)", "".join(blocks(page, "console"))):
        assert main(shlex.split(command)) == 0, command
    for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / name if name else page
        assert target.exists() and (not anchor or anchor in anchors(target)), (name, anchor)


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text(encoding="utf-8"))
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_the_manual_lists_every_method_and_status():
    methods, results = (
        (ROOT / "docs" / name).read_text("utf-8") for name in ("methods.md", "results.md")
    )
    assert all(
        f"`{name}`" in methods and cls.__name__ in methods for name, cls in nl.METHODS.items()
    )
    assert all(f"`{status}`" in results for status in nl.Status)


def test_mypy_passes_the_manual_and_refuses_just_the_wrong_overrides_and_calls(tmp_path):
    manual = blocks(ROOT / "docs" / "writing-a-method.md", "python")
    good = "\n".join([*manual, blocks(ROOT / "README.md", "python")[0]])
    bad = """import newton_lab as nl
class Wrong(nl.DescendMethod):
    def get_alpha(self, xk: nl.Vector, pk: nl.Vector) -> str:
        return "1"
nl.BfgsMethod(sum, 1e-6, [1.0], max_iterations="3")
"""
    (tmp_path / "good.py").write_text(good, encoding="utf-8")
    (tmp_path / "bad.py").write_text(bad)
    command = [sys.executable, "-m", "mypy", "--strict", "--follow-imports=silent"]
    files = [str(tmp_path / name) for name in ("good.py", "bad.py")] + [str(CALLS)]
    lines = enumerate(CALLS.read_text().splitlines(), 1)
    wrong = {f"{CALLS.name}:{number}" for number, line in lines if line.endswith("# wrong")}
    report = subprocess.run([*command, *files], cwd=ROOT, capture_output=True, text=True).stdout
    refused = set(re.findall(r"(\w+\.py:\d+): error", report))
    assert refused == {"bad.py:3", "bad.py:5", *wrong}, report
