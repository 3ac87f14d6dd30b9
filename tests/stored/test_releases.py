"""What a released version pickled must open whole, and be as usable as what is made today."""

import importlib
import json
import pickle
import re
import subprocess
import sys

import attrs
import numpy as np
import pytest
from matplotlib.figure import Figure

import newton_lab as nl
from newton_lab import lab
from tests.helpers import ROOT, assert_close
from tests.stored.samples import FOLDER, HEIGHTS, TIMES, contents

FORMATS = ("text", "markdown", "latex", "latex-document", "csv", "json", "html")


def stored(*patterns):
    paths = sorted(path for pattern in patterns for path in FOLDER.glob(f"*/{pattern}.pickle"))
    assert paths, patterns
    return pytest.mark.parametrize("path", paths, ids=lambda p: f"{p.parent.name}-{p.stem}")


def opened(path):
    return pickle.loads(path.read_bytes())


def axes():
    return Figure().add_subplot()


def assert_holds(now, then):
    """Today's object may have gained fields, but it has each of the old ones unchanged."""
    if isinstance(then, dict):
        for name, value in then.items():
            assert_holds(now[name], value)
    elif isinstance(then, list):
        for pair in zip(now, then, strict=True):
            assert_holds(*pair)
    elif isinstance(then, float):  # the record has a value of each function, computed afresh
        assert now == pytest.approx(then, rel=1e-13, abs=0, nan_ok=True)
    else:
        assert now == then


def assert_every_field_is_set(item):
    if attrs.has(type(item)):
        for field in attrs.fields(type(item)):
            value = getattr(item, field.name)
            assert value is not attrs.NOTHING and not isinstance(value, attrs.Factory), field.name
            assert_every_field_is_set(value)
    elif isinstance(item, tuple | nl.Steps):
        for entry in item:
            assert_every_field_is_set(entry)


@stored("*")
def test_a_sample_opens_with_all_that_it_held_and_can_be_stored_again(path):
    record = json.loads(path.with_name("contents.json").read_text())[path.stem]
    for item in opened(path), pickle.loads(pickle.dumps(opened(path))):
        name = type(item).__name__
        assert type(item) is getattr(nl if hasattr(nl, name) else lab, name)
        assert_holds(contents(item), record)
        assert_every_field_is_set(item)
        assert str(item) and name in repr(item)
        if hasattr(item, "_repr_html_"):
            assert "<table" in item._repr_html_()


@stored("*")
def test_a_sample_names_no_folder_and_no_module_but_ours_and_numpy(path):
    class Unpickler(pickle.Unpickler):
        def find_class(self, module, name):
            assert module.partition(".")[0] in ("newton_lab", "numpy", "array", "builtins")
            return super().find_class(module, name)

    with path.open("rb") as file:
        Unpickler(file).load()
    assert not re.search(rb"/[a-z]{3,}/", path.read_bytes())


@pytest.mark.parametrize("name", ["1.0.0/analysis", "1.0.0/multistart", "1.1.0/multistart"])
def test_a_sample_opens_in_a_program_that_has_imported_nothing(name):
    code = (
        "import pickle, sys; print(type(pickle.load(open(sys.argv[1], 'rb'))).__name__);"
        "from newton_lab import lab; print(callable(lab.multistart))"
    )
    command = [sys.executable, "-c", code, FOLDER / f"{name}.pickle"]
    output = subprocess.check_output(command, cwd=ROOT, text=True)
    assert output.split() == [name.partition("/")[2].title(), "True"]


@stored("result-*")
def test_a_result_makes_tables_and_pictures(path):
    result = opened(path)
    table = lab.steps_table(result.steps, columns=["k", "f", "length", "evaluations"])
    assert [row[1] for row in table.rows] == result.steps.values[1:].tolist()
    assert len(str(result.steps).splitlines()) == len(result.steps) + 1
    assert lab.plot_level_lines(nl.problems.get("booth"), result, ax=axes()).lines
    assert lab.plot_convergence(result, ax=axes()).lines


@stored("compare-*", "sweep-*")
def test_a_comparison_or_a_sweep_makes_tables_and_pictures(path):
    study = opened(path)
    assert all("iterations" in study.table.render(format) for format in FORMATS)
    assert (study.bounds is not None) == (path.stem == "compare-bounds")
    assert "<img" in lab.comparison_page(study)
    assert "S" in lab.text_level_lines(study.function, study.runs)
    if path.stem.startswith("sweep"):
        assert lab.plot_sweep(study, ax=axes()).has_data()


@stored("multistart*")
def test_a_multistart_has_both_wells_and_draws_their_basins(path):
    study = opened(path)
    assert_close(sorted(minimum.x[0] for minimum in study.minima), [-1, 1], 1e-5)
    assert study.bounds is None and "minimum" in study.table.render("latex")
    assert lab.plot_basins(study, ax=axes()).has_data()


@stored("benchmark")
def test_a_benchmark_draws_its_profiles(path):
    assert len(lab.plot_profile(opened(path), ax=axes()).lines) == 2


@stored("fit")
def test_a_fit_is_the_regression_line(path):
    fit = opened(path)
    (slope, intercept), covariance = np.polyfit(TIMES, HEIGHTS, 1, cov=True)
    assert_close(fit.x, [intercept, slope], 1e-6)
    assert_close(fit.standard_errors, np.sqrt(covariance.diagonal())[::-1], 1e-6)
    assert fit.degrees_of_freedom == 2 and "±" in str(fit)
    assert len(lab.steps_table(fit.steps).rows) == fit.iterations


@stored("analysis")
def test_an_analysis_of_the_ellipse_still_computes(path):
    analysis = opened(path)
    assert_close(analysis.inverse_hessian, np.diag([1 / 2, 1 / 4]), 1e-6)
    assert_close(analysis.standard_errors, np.sqrt([1 / 2, 1 / 4]), 1e-6)
    assert analysis.ravine_index == pytest.approx(2)


@stored("analysis-saddle", "analysis-flat")
def test_an_analysis_of_a_saddle_or_a_trough_has_no_standard_errors(path):
    analysis = opened(path)
    assert analysis.ravine_index == np.inf
    assert analysis.undetermined == ((1,) if path.stem == "analysis-flat" else ())
    with pytest.raises(ValueError, match="no standard errors"):
        _ = analysis.standard_errors


@pytest.mark.parametrize(
    ("module", "names"),
    [
        ("multistart", "Minimum Multistart multistart"),
        ("page", "comparison_page"),
        ("runs", "Run"),
        ("step_columns", "steps_table"),
        ("studies", "Study compare sweep"),
        ("table", "Table"),
        ("text_levels", "text_level_lines"),
    ],
)
def test_a_public_name_is_still_found_in_the_module_that_once_defined_it(module, names):
    for name in names.split():
        found = getattr(importlib.import_module(f"newton_lab.lab.{module}"), name)
        assert found is getattr(lab, name)
