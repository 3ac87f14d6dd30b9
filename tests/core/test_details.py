import copy
import pickle
import tracemalloc

import attrs
import numpy as np
import pytest

import newton_lab as nl
from newton_lab.core import steps as record
from tests.core.test_stored_results import FORMAT_1
from tests.helpers import ROSENBROCK, START, assert_close, exactly


def test_details_are_read_only_copies_that_do_not_count_in_comparisons():
    mine = np.array([1.0, 2.0])
    step = nl.Step(1.0, [0], [1], 0.0, details={"mine": mine, "mu": 3})
    mine[0] = 9
    for kept in (step, pickle.loads(pickle.dumps(step)), copy.deepcopy(step), attrs.evolve(step)):
        assert {name: array.tolist() for name, array in kept.details.items()} == {
            "mine": [1, 2],
            "mu": 3,
        }
        with pytest.raises(ValueError, match="read-only"):
            kept.details["mine"][0] = 0
        with pytest.raises(TypeError):
            kept.details["other"] = mine
    plain = nl.Step(1.0, [0], [1], 0.0)
    assert step == plain and hash(step) == hash(plain) and plain.details == {}


@pytest.mark.parametrize(
    ("details", "words"), [([1], "map names"), ({1: [1]}, "map names"), ({"a": "b"}, "'a'")]
)
def test_bad_details(details, words):
    with pytest.raises(TypeError, match=words):
        nl.Step(1.0, [0], [1], 0.0, details=details)


def test_steps_of_version_1_have_no_details():
    assert [step.details for step in pickle.loads(FORMAT_1).steps] == [{}, {}]


@pytest.mark.parametrize("name", ["dfp", "bfgs"])
def test_g_meets_the_secant_equation_and_ends_as_the_inverse_hessian(name):
    problem = nl.problems.get("worked-quadratic")
    steps = exactly(problem, name, line_search="brent").steps
    change = problem.gradient(steps[0].x) - problem.gradient(steps.start)
    assert_close(steps[0].details["G"] @ change, steps[0].x - steps.start)
    assert_close(steps[1].details["G"], np.linalg.inv(problem.hessian(steps.start)), 1e-6)
    assert not steps[0].details["G"].flags.writeable


def test_g_joins_the_details_of_a_subclass():
    class Marked(nl.BfgsMethod):
        def step_along(self, x, p, alpha):
            return attrs.evolve(super().step_along(x, p, alpha), method="m", details={"from": x})

    step = exactly(ROSENBROCK, Marked, max_iterations=1).steps[0]
    assert (step.method, set(step.details)) == ("m", {"G", "from"})


def test_the_vertices_are_each_steps_own_simplex_from_best_to_worst():
    simplex = [[3, 3], [4, 3], [3, 5]]
    steps = nl.minimize(lambda x: x @ x, [3, 3], method="nelder-mead", simplex=simplex).steps
    # (3, 5) is reflected through (3.5, 3) to (4, 1), which beats its expansion (4.5, -1).
    assert steps[0].details["vertices"].tolist() == [[4, 1], [3, 3], [4, 3]]
    for step in steps:
        vertices = step.details["vertices"]
        assert (vertices[0] == step.x).all() and (np.diff((vertices**2).sum(axis=1)) >= 0).all()


def test_details_give_way_to_x_and_p_and_the_first_are_kept(monkeypatch):
    monkeypatch.setattr(record, "RECORD_BYTES", 50 * (16 * 2 + 400))
    seen = []

    def run(count):
        options = {"max_iterations": count, "callback": seen.append}
        return nl.minimize(ROSENBROCK, START, method="nelder-mead", **options).steps

    has_details = [bool(step.details) for step in run(40)]
    assert has_details[0] and not has_details[-1] and has_details == sorted(has_details)[::-1]
    longer = run(60)
    assert len(longer.points) == 1 + 50 and not any(step.details for step in longer)
    assert longer[:50] == seen[40:90] and all(step.details for step in seen)


@pytest.mark.parametrize("name", ["bfgs", "nelder-mead"])
def test_a_callback_sees_the_details_that_the_record_has_no_room_for(monkeypatch, name):
    monkeypatch.setattr(record, "DETAIL_BYTES", 3500)  # for five steps, at about 640 bytes each
    seen = []
    for callback in (None, seen.append):
        steps = exactly(ROSENBROCK, name, max_iterations=9, callback=callback).steps
        assert [bool(step.details) for step in steps] == [True] * 5 + [False] * 4
    assert [bool(step.details) for step in seen] == [True] * 9


def test_a_step_that_a_hook_holds_is_not_changed():
    held = []

    class Holding(nl.BfgsMethod):
        def step_along(self, x, p, alpha):
            held.append(super().step_along(x, p, alpha))
            return held[-1]

    assert "G" in exactly(ROSENBROCK, Holding, max_iterations=1).steps[0].details
    assert held[0].details == {}


def test_large_matrices_do_not_swell_the_record():
    problem = nl.problems.extended_rosenbrock(400)
    tracemalloc.start()
    steps = exactly(problem, "bfgs", max_iterations=30, stop=nl.GradientNorm(1e-300)).steps
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 32e6 < len(steps) * 8 * 400**2 and steps.is_complete
    assert steps[0].details["G"].shape == (400, 400)
