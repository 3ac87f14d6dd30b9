"""A subclass's names are its own, whatever the bases have or gain."""

import inspect
import re

import attrs
import numpy as np
import pytest
import scipy.optimize

import newton_lab as nl
from newton_lab.run.namespace import Fallback, has_own_option
from newton_lab.solver.names import option_names

BOOTH = nl.problems.get("booth")
BASES = [
    item
    for item in (getattr(nl, name) for name in nl.__all__)
    if inspect.isclass(item) and issubclass(item, nl.IterativeMethod | nl.LineSearch | nl.StopRule)
]
METHODS = [
    cls for cls in BASES if issubclass(cls, nl.IterativeMethod) and not inspect.isabstract(cls)
]
# What the classes that users subclass had by version 1.1.0. Never add to this list: a later member
# follows the rules in newton_lab/run/namespace.py.
RELEASED_MEMBERS = set(
    """adaptive as_in_report before_each_run c c1 c2 callback can_update contraction damping
    default_stop differences directions edge eps executor expansion exploration find_step
    first_matrix function gap generate_g get_alpha get_beta get_direction get_fit_direction gradient
    hesse_matrix interval inverse_hessian is_dense is_met iterate jacobian known_deviations
    line_search max_evaluations max_iterations max_seconds memory minimize momentum next_direction
    parts pattern_factor pivot_threshold radius reflection relative reset_uphill residuals restart
    rotation run shrink simplex size skip_threshold start_point step step_along steps stop target
    tolerance uncounted_steps vectorized""".split()  # noqa: SIM905
)
# These classes came later, and so their own options could not take a name from any subclass.
LATER_CLASSES = {
    "RandomSearchMethod",
    *("AbstractConstrainedMethod", "SqpMethod", "AbstractPenaltyMethod"),
    *("QuadraticPenaltyMethod", "LogBarrierMethod", "AugmentedLagrangianMethod"),
}
RESERVED_OPTIONS = [
    field.alias
    for field in attrs.fields(nl.IterativeMethod)
    if field.name.startswith("__nl_") and field.kw_only
]
PLAIN_NAMES = [
    *RESERVED_OPTIONS[2:],
    *("before_each_run", "project", "takes_bounds", "constraints"),
    *("_record", "_show", "_box", "_bounds", "_function", "_gradient", "_evaluator", "_state"),
]


def booth_residuals(x):
    return np.array([x[0] + 2 * x[1] - 7, 2 * x[0] + x[1] - 5])


def build(cls, **options):
    function = booth_residuals if issubclass(cls, nl.AbstractLeastSquaresMethod) else BOOTH
    return cls(function, 1e-6, [0, 0], max_iterations=5, **options)


def path(method):
    return method.run().steps.points.tolist()


def is_out_of_the_way(name, cls):
    is_reserved = re.fullmatch(r"__\w+__|_[A-Z]\w+__\w+|_abc_impl|_is_(runtime_)?protocol", name)
    gives_way = isinstance(inspect.getattr_static(cls, name, None), Fallback)
    return is_reserved or gives_way or name == "takes_bounds"


@pytest.mark.parametrize("cls", BASES)
def test_a_base_has_no_member_that_a_subclass_could_meet(cls):
    names = {*dir(cls), *(field.name for field in getattr(cls, "__attrs_attrs__", ()))}
    if cls in METHODS:
        method = build(cls, callback=lambda _: names.update(vars(method)))
        method.run()
        names.update(vars(method))
    in_the_way = {name for name in names if not is_out_of_the_way(name, cls)}
    if cls.__name__ in LATER_CLASSES:
        in_the_way = {name for name in in_the_way if name.startswith("_")}
    assert in_the_way <= RELEASED_MEMBERS


@pytest.mark.parametrize("cls", METHODS)
def test_methods_and_attributes_of_plain_names_change_nothing(cls):
    # A released class that implements this hook relies on it, as on any other.
    has_hook = cls.before_each_run is not nl.IterativeMethod.before_each_run
    names = [name for name in PLAIN_NAMES if not (has_hook and name == "before_each_run")]
    if issubclass(cls, nl.AbstractLeastSquaresMethod):
        names = [name for name in names if name != "jacobian"]
    if issubclass(cls, nl.AbstractConstrainedMethod):
        names = [name for name in names if name != "constraints"]
    expected = path(build(cls))
    with_methods = build(type("Mine", (cls,), dict.fromkeys(names, lambda _, step: step)))
    with_attributes = build(cls)
    for name in names:
        setattr(with_attributes, name, "mine")
    assert path(with_methods) == path(with_attributes) == expected
    assert all(getattr(with_methods, name)(7) == 7 for name in names)
    assert all(getattr(with_attributes, name) == "mine" for name in names)


@pytest.mark.parametrize("base", [nl.BfgsMethod, nl.DefaultMethod, nl.GaussNewtonMethod])
@pytest.mark.parametrize("keyword", RESERVED_OPTIONS[2:])
@pytest.mark.parametrize("prefix", ["", "_"])
@pytest.mark.parametrize("slots", [False, True])
def test_an_option_of_the_subclass_takes_the_keyword(base, keyword, prefix, slots):
    name = prefix + keyword
    body = {"__annotations__": {name: str}, name: attrs.field(default="unset", kw_only=True)}
    mine = attrs.define(slots=slots)(type("Mine", (base,), body))
    child = attrs.define(type("Child", (mine,), {}))
    for cls in (mine, child):
        method = build(cls, **{keyword: "mine"})
        assert path(method) == path(build(base)) and getattr(method, name) == "mine"
        assert has_own_option(cls, keyword) and option_names(cls).count(keyword) == 1
    assert not has_own_option(attrs.define(type("Plain", (base,), {})), keyword)


def test_an_option_may_be_a_bare_annotation_or_come_from_a_mixin():
    @attrs.define(kw_only=True)
    class Annotated(nl.BfgsMethod):
        bounds: float = 3.0

    @attrs.define(slots=False, kw_only=True)
    class Mixin:
        bounds: float = 3.0

    @attrs.define
    class Mixed(Mixin, nl.BfgsMethod):
        pass

    for cls in (Annotated, Mixed):
        assert build(cls, bounds=4.0).bounds == 4 and path(build(cls)) == path(build(nl.BfgsMethod))


def test_a_mixin_after_the_base_keeps_its_members():
    class Helpers:
        def project(self):
            return "mine"

        check_gradient = project

    class Mine(nl.BfgsMethod, Helpers):
        pass

    method = build(Mine)
    assert method.project() == method.check_gradient() == "mine" and method.run().success


class Clipped(nl.IterativeMethod):
    def __init__(self, function, eps, start, bounds=(-5, 5), **options):
        super().__init__(function, eps, start, **options)
        self.seen = bounds

    def iterate(self):
        assert self.seen == (4, -4), "the keyword was read or changed on its way"
        x = self.start_point
        while True:
            yield (step := self.step_along(x, -self.gradient(x), 0.1))
            x = step.x


def test_scipy_method_passes_a_classs_own_bounds_unread():
    method = nl.scipy_method(Clipped, bounds=(4, -4))
    assert scipy.optimize.minimize(BOOTH, [0, 0], method=method).success


@pytest.mark.parametrize("cls", METHODS)
def test_a_post_init_need_not_call_that_of_the_base(cls):
    mine = attrs.define(type("Mine", (cls,), {"__attrs_post_init__": lambda _: None}))
    assert build(mine).function(np.array([1.0, 3.0])) == 0
    assert path(build(mine)) == path(build(cls))


def test_check_gradient_can_still_be_read_assigned_and_redeclared():
    @attrs.define
    class Trusting(nl.DefaultMethod):
        check_gradient: bool = attrs.field(default=False, kw_only=True)

    def status(cls, assigned=None, **options):
        method = build(cls, gradient=lambda x: BOOTH.gradient(x) + 5, **options)
        if assigned is not None:
            assert method.check_gradient is not assigned
            method.check_gradient = assigned
        return method.run().status

    wrong = nl.Status.WRONG_GRADIENT
    assert status(nl.DefaultMethod) is status(Trusting, check_gradient=True) is wrong
    assert status(nl.DefaultMethod, assigned=True, check_gradient=False) is wrong
    assert wrong not in (status(Trusting), status(nl.DefaultMethod, assigned=False))


def test_evolve_keeps_the_reserved_options():
    method = build(nl.DefaultMethod, bounds=[(None, 0.5), (None, None)], check_gradient=False)
    twin = attrs.evolve(method, max_iterations=None)
    assert twin.run().at_upper == (0,) and twin.check_gradient is False


@pytest.mark.parametrize("method", [None, "lbfgs"])
def test_a_hessian_too_large_to_form_is_set_aside(method):
    problem = nl.problems.extended_rosenbrock(10_002)
    options = {"gradient": problem.gradient, "hessian": problem.hessian}
    result = nl.minimize(problem, problem.start, method=method, **options)
    assert result.success and "too large" in result.message


def test_a_method_with_the_state_of_version_1_1_runs():
    bounds = [(None, 0.5), (None, None)]
    state = build(nl.DefaultMethod, bounds=bounds).__getstate__()
    state = {name: value for name, value in state.items() if not name.startswith("__nl_")}
    method = object.__new__(nl.DefaultMethod)
    method.__setstate__(state | {"_function": BOOTH, "_bounds": bounds, "check_gradient": False})
    assert path(method) == path(build(nl.DefaultMethod, bounds=bounds, check_gradient=False))


def test_a_projected_method_of_version_1_0_keeps_its_bounds_option():
    @attrs.define
    class Projected(nl.IterativeMethod):
        bounds: tuple = attrs.field(default=(-5, 5), kw_only=True)

        def iterate(self):
            x = self.start_point
            while True:
                target = np.clip(x - 0.05 * self.gradient(x), *self.bounds)
                yield (step := self.step_along(x, target - x, 1.0))
                x = step.x

    assert nl.minimize(BOOTH, [0, 0], method=Projected).success
    assert nl.minimize(BOOTH, [0, 0], method=Projected, bounds=(0, 1.5)).steps.points.max() == 1.5
