import itertools

import numpy as np
import pytest

import newton_lab as nl
from newton_lab.search.names import LINE_SEARCHES
from newton_lab.solver.names import option_names
from newton_lab.testing import ContractError, check_method
from tests.helpers import METHOD_NAMES, assert_solved

every_method = pytest.mark.parametrize("name", METHOD_NAMES)
SEARCHING = [name for name in METHOD_NAMES if "line_search" in option_names(nl.METHODS[name])]


def convex(x):
    offset = x - 0.7 * np.arange(1, x.size + 1)
    return np.cosh(offset).sum() + 0.1 * offset.sum() ** 2


@every_method
def test_every_method_keeps_the_contract(name):
    check_method(nl.METHODS[name])


@every_method
@pytest.mark.parametrize("size", [1, 2, 5])
def test_every_method_solves_a_convex_problem_from_f_alone(name, size):
    result = nl.minimize(convex, np.zeros(size), method=name)
    assert_solved(result, 0.7 * np.arange(1, size + 1))


@every_method
@pytest.mark.slow
def test_on_the_course_problems_a_success_is_a_minimum(name):
    solved = 0
    for problem in nl.problems.PROBLEMS.values():
        for start in problem.starts:
            result = nl.minimize(problem, start, method=name, max_iterations=300)
            misses = np.abs(result.x - np.array(problem.minima)).max(axis=1)
            is_right = result.fun < 1e-9 - 1 if problem.name == "sine" else misses.min() < 1e-3
            assert is_right or not result.success, (problem.name, start)
            solved += result.success
    assert solved > 20


@pytest.mark.parametrize(("name", "search"), [*itertools.product(SEARCHING, LINE_SEARCHES)])
def test_any_line_search_plugs_into_any_method_that_searches_a_line(name, search):
    if search == "fixed":
        result = nl.minimize(
            convex, [0, 0], method=name, line_search=nl.FixedStep(step=0.1), max_iterations=3
        )
        assert result.fun < convex(np.zeros(2))
    else:
        assert_solved(
            nl.minimize(convex, [0, 0], method=name, line_search=search), [0.7, 1.4], 1e-4
        )


class Timid(nl.BfgsMethod):
    def get_alpha(self, xk, pk):
        return 0.0


class QuadraticOnly(nl.ClassicNewtonMethod):
    def iterate(self):
        return itertools.islice(super().iterate(), 2)


class Cheating(nl.BfgsMethod):
    def get_alpha(self, xk, pk):
        self.__nl_function__(xk.copy())
        return super().get_alpha(xk, pk)


class Drifting(nl.BfgsMethod):
    def iterate(self):
        for step in super().iterate():
            self.start_point = step.x
            yield step


class Squeamish(nl.BfgsMethod):
    def function(self, x):
        return round(1e30 * super().function(x)) / 1e30


class Moody(nl.BfgsMethod):
    moods = itertools.count()

    def get_alpha(self, xk, pk):
        return super().get_alpha(xk, pk) * (1 - 1e-9 * next(self.moods))


class Fibbing(nl.BfgsMethod):
    def iterate(self):
        return (nl.Step(1.0, step.x, step.p, step.fun) for step in super().iterate())


@pytest.mark.parametrize(
    ("cls", "clause", "words"),
    [
        (Timid, "solves a quadratic", "from the minimum"),
        (QuadraticOnly, "solves a curved valley", "from the minimum"),
        (Cheating, "keeps to budgets", "called f"),
        (Cheating, "counts truthfully", "but reported"),
        (Drifting, "leaves inputs alone", "start_point"),
        (Squeamish, "survives NaN", "OverflowError"),
        (Moody, "repeats exactly", "second run"),
        (Fibbing, "records consistent steps", "alpha·p"),
    ],
)
def test_the_check_names_the_clause_that_a_broken_method_fails(cls, clause, words):
    with pytest.raises(ContractError, match=clause) as caught:
        check_method(cls)
    assert words in caught.value.failures[clause]
    assert len(caught.value.failures) < 4


def test_an_exception_is_reported_once_with_the_authors_line_and_its_traceback():
    class Slip(nl.SteepestDescentMethod):
        def next_direction(self, gradient, prev_gradient, prev_step):
            return -gradient * self.scale

    with pytest.raises(ContractError) as caught:
        check_method(Slip)
    line = Slip.next_direction.__code__.co_firstlineno + 1
    assert str(caught.value).count(f"in next_direction, test_all_methods.py, line {line}") == 1
    assert isinstance(caught.value.__cause__, AttributeError) and len(caught.value.failures) > 1
