"""The types of the options are complete. tests/test_project.py runs mypy on calls."""

import ast
import inspect

import newton_lab as nl
from newton_lab.methods import options
from newton_lab.solver.names import ALL_METHODS, option_names

NODES = {
    getattr(node, "name", ""): node for node in ast.walk(ast.parse(inspect.getsource(options)))
}
FIELDS = [*NODES["RunOptions"].body[1:], *NODES["Options"].body[1:]]
TYPES = {item.target.id: ast.unparse(item.annotation) for item in FIELDS}


def test_the_typed_options_are_those_of_the_named_methods():
    assert set(TYPES) == {name for cls in ALL_METHODS.values() for name in option_names(cls)}


def test_the_common_options_have_the_same_types_where_other_keywords_pass():
    keywords = NODES["__call__"].args.kwonlyargs
    common = [*option_names(nl.IterativeMethod), "line_search"]
    typed = {keyword.arg: ast.unparse(keyword.annotation) for keyword in keywords}
    assert typed == {name: TYPES[name] for name in common}
