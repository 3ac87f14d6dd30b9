"""A keyword, a name or a declaration from elsewhere gets an error that names the cure."""

import dataclasses

import attrs
import pytest

import newton_lab as nl
from newton_lab.search.names import LINE_SEARCHES, SEARCH_SYNONYMS
from newton_lab.solver.hints import METHOD_SYNONYMS
from newton_lab.solver.names import ALL_METHODS
from tests.helpers import ROSENBROCK, START


@pytest.mark.parametrize("method", [None, "bfgs"])
@pytest.mark.parametrize(
    ("keyword", "ours"),
    [
        ("jac", "'gradient'"),
        ("hess", "'hessian'"),
        ("hessp", "'hessian_product'"),
        ("tol", "'eps'"),
        ("maxiter", "'max_iterations'"),
        ("args", "lambda x: f"),
        ("options", "keyword of its own"),
    ],
)
def test_scipys_keyword_gets_ours(method, keyword, ours):
    with pytest.raises(TypeError, match=f"SciPy's keyword.*{ours}"):
        nl.minimize(ROSENBROCK, START, method=method, **{keyword: 1})


def test_in_a_fit_jac_is_the_jacobian():
    with pytest.raises(TypeError, match="'jacobian'"):
        nl.least_squares(lambda b: b, [1.0], jac=lambda b: [[1.0]])


@pytest.mark.parametrize(
    ("name", "meant"),
    [("Newton-Raphson", "classic-newton"), ("CG", "fletcher-reeves"), ("L-BFGS-B", "default")],
)
def test_the_usual_name_of_a_method_leads_to_ours(name, meant):
    with pytest.raises(ValueError, match=f"Did you mean '{meant}'") as caught:
        nl.minimize(ROSENBROCK, START, method=name)
    assert "newton-cg" not in str(caught.value)


@pytest.mark.parametrize(
    ("synonyms", "known"), [(METHOD_SYNONYMS, ALL_METHODS), (SEARCH_SYNONYMS, LINE_SEARCHES)]
)
def test_a_synonym_is_no_name_of_ours_and_leads_to_one(synonyms, known):
    for theirs, ours in synonyms.items():
        assert set(ours) <= set(known) and not set(theirs) & set(known)


class Scaled(nl.SteepestDescentMethod):
    def next_direction(self, gradient, prev_gradient, prev_step):
        return -gradient * float(self.factor)


class Annotated(Scaled):
    factor: float = 1.0


class Assigned(Scaled):
    factor = 1.0


class Undecorated(Scaled):
    factor: float = attrs.field(default=1.0, kw_only=True)


@dataclasses.dataclass
class Dataclass(Scaled):
    factor: float = 1.0


@pytest.mark.parametrize(
    ("cls", "options"),
    [(cls, {"factor": 2}) for cls in (Annotated, Assigned, Undecorated, Dataclass)]
    + [(Undecorated, {}), (Dataclass, {})],
)
def test_an_option_declared_without_attrs_is_shown_the_declaration(cls, options):
    with pytest.raises(TypeError, match=r"@attrs\.define.*factor: float = attrs\.field"):
        nl.minimize(ROSENBROCK, START, method=cls, **options)


def test_a_method_that_yields_points_is_told_of_steps():
    class Careless(nl.IterativeMethod):
        def iterate(self):
            yield self.start_point / 2

    with pytest.raises(TypeError, match=r"must yield Step objects.*step_along"):
        nl.minimize(ROSENBROCK, START, method=Careless)


def test_gauss_newton_is_sent_to_least_squares():
    with pytest.raises(ValueError, match="least_squares"):
        nl.minimize(ROSENBROCK, START, method="gauss-newton")
