import numpy as np
import pytest

import newton_lab as nl
from newton_lab.lab.studies.entries import entries


def labels(methods):
    return [entry.label for entry in entries(methods, {})[0]]


def test_a_shared_option_goes_to_those_that_take_it_and_an_own_one_wins():
    methods = ["classic-newton", nl.DescendMethod, ("bfgs", {"line_search": "brent"})]
    found, notes = entries(methods, {"line_search": "fibonacci", "eps": 1e-3})
    assert [entry.method for entry in found] == [
        nl.ClassicNewtonMethod,
        nl.DescendMethod,
        nl.BfgsMethod,
    ]
    assert [entry.options for entry in found] == [
        {"eps": 1e-3},
        {"eps": 1e-3, "line_search": "fibonacci"},
        {"eps": 1e-3, "line_search": "brent"},
    ]
    assert notes == ["line_search is not an option of classic-newton, which ran without it."]


def test_a_class_with_open_keywords_gets_every_shared_option():
    class Open(nl.BfgsMethod):
        def __init__(self, *arguments, **options):
            self.damping = options.pop("damping")
            super().__init__(*arguments, **options)

    found, _ = entries([Open, "dfp"], {"damping": 2})
    assert [entry.options for entry in found] == [{"damping": 2}, {}]


@pytest.mark.parametrize(
    ("options", "shown"),
    [
        ({"line_search": "brent", "restart": np.int64(3)}, "line_search=brent, restart=3"),
        ({"line_search": nl.BrentSearch()}, "line_search=brent"),
        ({"line_search": nl.StrongWolfe(c2=0.1)}, "line_search=strong-wolfe:c2=0.1"),
        ({"first_matrix": np.eye(2)}, "first_matrix=[[1.0, 0.0], [0.0, 1.0]]"),
        ({"first_matrix": [[np.float64(2)]]}, "first_matrix=[[2.0]]"),
        ({"callback": print}, "callback=print"),
    ],
)
def test_a_label_holds_the_own_options(options, shown):
    assert labels([("bfgs", options)]) == [f"bfgs ({shown})"]


def test_one_method_needs_no_list():
    assert labels("dfp") == ["dfp"] and labels(nl.BfgsMethod) == ["BfgsMethod"]
    assert labels(("bfgs", {"restart": 2})) == ["bfgs (restart=2)"]
    assert labels(("bfgs", "dfp")) == ["bfgs", "dfp"]


def test_only_different_entries_of_one_name_are_numbered():
    one, other = (type("Mine", (nl.BfgsMethod,), {}) for _ in range(2))
    assert labels([one, other, one]) == ["Mine", "Mine #2", "Mine"]


@pytest.mark.parametrize(
    ("methods", "shared", "words"),
    [
        (["dfp", "nelder-mead"], {"restrat": 2}, "no option 'restrat'. Did you mean 'restart'"),
        (["nelder-mead"], {"line_search": "brent"}, "NelderMeadMethod has no option"),
        (["dfp", ("bfgs", {"edge": 2})], {}, "BfgsMethod has no option 'edge'"),
        ([("bfgs", "brent")], {}, "is a pair such as"),
        ({"bfgs": {"restart": 2}}, {}, "must be a list"),
        (3, {}, "must be a list"),
    ],
)
def test_mistakes_are_named(methods, shared, words):
    with pytest.raises(TypeError, match=words):
        entries(methods, shared)
