import functools
import inspect
import warnings

import attrs
import pytest

import newton_lab as nl

pytestmark = pytest.mark.filterwarnings("error")


def define(base, name, arguments):
    body = f"class Mine(base):\n def {name}(self, {', '.join('abcde'[:arguments])}): pass"
    exec(body, {"base": base, "__name__": __name__})


@pytest.mark.parametrize(
    ("base", "name", "arguments", "meant"),
    [
        (nl.DescendMethod, "getAlpha", 2, "get_alpha"),
        (nl.DescendMethod, "getDirection", 1, "get_direction"),
        (nl.BfgsMethod, "generateG", 5, "generate_g"),
        (nl.BfgsMethod, "hesseMatrix", 1, "hesse_matrix"),
        (nl.DescendMethod, "get_alfa", 2, "get_alpha"),
        (nl.DescendMethod, "get_directon", 4, "get_direction"),
        (nl.NelderMeadMethod, "itreate", 0, "iterate"),
        (nl.LbfgsMethod, "before_each_runs", 0, "before_each_run"),
        (nl.BfgsMethod, "get_direction", 4, "generate_g"),
        (nl.BfgsMethod, "getDirection", 4, "generate_g"),
        (nl.SteepestDescentMethod, "get_direction", 4, "next_direction"),
        (nl.SteepestDescentMethod, "get_beta", 3, "next_direction"),
        (nl.DescendMethod, "generate_g", 5, "get_direction"),
        (nl.NelderMeadMethod, "get_alpha", 2, "iterate"),
    ],
)
def test_a_function_that_is_never_called_is_named_with_the_hook_meant(base, name, arguments, meant):
    with pytest.warns(UserWarning, match=rf"Mine.{name} is never called.*Did you mean.* {meant}\b"):
        define(base, name, arguments)


@pytest.mark.parametrize(
    ("name", "arguments"),
    [("get_gamma", 2), ("get_alphas", 0), ("_get_alpha", 2), ("iterator", 0), ("direction", 4)],
)
def test_a_helper_draws_no_warning(name, arguments):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        define(nl.DescendMethod, name, arguments)
    assert not caught


def test_a_function_that_the_class_calls_is_a_helper_whatever_its_name():
    class Bridge(nl.BfgsMethod):
        def getAlpha(self, xk, pk):
            return self.half

        def get_beta(self):
            return 0.5

        @functools.cached_property
        def half(self):
            return self.get_beta()

        def get_alpha(self, xk, pk):
            return self.getAlpha(xk, pk)

    assert Bridge(lambda x: x @ x, 1e-6, [1.0]).run().steps[0].alpha == 0.5


@pytest.mark.parametrize("decorate", [lambda cls: cls, attrs.define, attrs.define(slots=False)])
def test_there_is_one_warning_and_it_points_at_the_class(decorate):
    class Parent(nl.BfgsMethod):
        def __init_subclass__(cls):
            super().__init_subclass__()

    with pytest.warns(UserWarning) as caught:
        line = inspect.currentframe().f_lineno + 2

        class Mine(Parent):
            def get_direction(self, *arguments):
                return super().get_direction(*arguments)

        class Child(decorate(Mine)):
            pass

    assert [(warning.filename, warning.lineno) for warning in caught] == [(__file__, line)]


def test_a_mixin_is_reviewed_with_the_class_that_takes_it_in():
    class Halved:
        def getAlpha(self, xk, pk):
            return 0.5

    with pytest.warns(UserWarning, match="get_alpha"):

        class Mine(Halved, nl.DescendMethod):
            pass
