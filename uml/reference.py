"""Writes docs/reference.md from the public signatures and docstrings: python -m uml.reference

Types are quoted from the source, where they have their short names on every version of NumPy.
"""

import ast
import enum
import functools
import inspect
import re
import sys
from collections.abc import Mapping
from pathlib import Path

import attrs

import newton_lab as nl

PAGE = Path(__file__).parent.parent / "docs" / "reference.md"
MODULES = [nl, nl.lab, nl.problems, nl.published, nl.testing]
INTRODUCTION = """# Reference

Every public name, generated from the code by `python -m uml.reference`. A class lists what it
adds to its bases; the fields of a method or a search are also its constructor's arguments.
`**options` are [the options of methods](methods.md#options-of-every-method). `Vector` and `Array`
are float64 arrays of one and two dimensions, and a type ending in `Like` also takes lists."""
WIDTH = 100


@functools.cache
def definitions(module_name):
    """The module's top-level definitions by name; of overloads, the last, which has the body."""
    tree = ast.parse(inspect.getsource(sys.modules[module_name]))
    return {node.name: node for node in tree.body if hasattr(node, "name")}


def is_public(name):
    is_operator = name.endswith("__") and not re.search(
        "^__nl_|state|init_|attrs|repr|str|reduce", name
    )
    return is_operator or not name.startswith("_")


def prose(node):
    """The docstring, with the signs that Markdown would read escaped outside code."""
    parts = re.split(r"(`[^`]*`)", ast.get_docstring(node) or "")
    return "".join(p if p.startswith("`") else re.sub(r"([*<])", r"\\\1", p) for p in parts)


def signature(node):
    arguments = re.sub(r"^(self|cls)(, (/, )?|$)", "", ast.unparse(node.args))
    arguments = arguments.replace("=", " = ")
    returns = f" -> {ast.unparse(node.returns)}" if node.returns else ""
    return f"{node.name}({arguments}){returns}"


def with_values(text, namespace):
    """Defaults that are constants of the module, by value."""
    return re.sub(r"(?<== )_?[A-Z][A-Z_]+\b", lambda m: repr(namespace[m[0]]), text)


def function_entry(function):
    node = definitions(function.__module__)[function.__name__]
    text = with_values(signature(node), function.__globals__)
    if len(text) > WIDTH:
        text = re.sub(r"(?:(?<=\w\()|, )(?=\*|\w+: )", lambda m: m[0].strip() + "\n    ", text)
    return [f"```text\n{text}\n```", prose(node)]


def default_of(field):
    if field.default is attrs.NOTHING:
        return ""
    if isinstance(field.default, attrs.Factory):
        return " = ..."
    value = field.default
    return f" = {type(value).__name__}(...)" if attrs.has(type(value)) else f" = {value!r}"


def attribute_lines(cls, node):
    fields = attrs.fields_dict(cls) if attrs.has(cls) else {}
    on_self = [
        item
        for item in ast.walk(node)
        if isinstance(item, ast.AnnAssign) and isinstance(item.target, ast.Attribute)
    ]
    for item in [*(item for item in node.body if isinstance(item, ast.AnnAssign)), *on_self]:
        name = ast.unparse(item.target).removeprefix("self.")
        field = fields.get(name)
        if field and field.init and field.alias and f"alias='{field.alias}'" in ast.unparse(item):
            name = field.alias
        if is_public(name) and not name.endswith("__"):
            kind = ast.unparse(item.annotation).strip("'")
            yield f"- `{name}: {kind}{default_of(field) if field else ''}`"
    for text in map(ast.unparse, node.body):
        if re.fullmatch(r"[a-z]\w* = (True|False)", text):  # a flag such as `takes_bounds`
            yield f"- `{text}`"


def routine_lines(cls, node):
    routines = {item.name: item for item in node.body if isinstance(item, ast.FunctionDef)}
    for name, item in routines.items():
        is_override = name != "__init__" and any(name in vars(base) for base in cls.__mro__[1:])
        if not is_public(name) or (is_override and not prose(item)):
            continue
        marks = {ast.unparse(decorator).rpartition(".")[2] for decorator in item.decorator_list}
        is_property = marks & {"property", "cached_property", "Fallback"}
        text = f"{name}: {ast.unparse(item.returns)}" if is_property else signature(item)
        kinds = [kind for kind in ("abstract", "class", "static") if f"{kind}method" in marks]
        notes = [f"({kind} method)" for kind in kinds] + prose(item).split()
        yield " ".join([f"- `{with_values(text, vars(sys.modules[cls.__module__]))}`", *notes])


def class_entry(cls):
    node = definitions(cls.__module__)[cls.__name__]
    bases = ", ".join(f"`{base.__name__}`" for base in cls.__bases__ if base is not object)
    lines = [*attribute_lines(cls, node), *routine_lines(cls, node)]
    if issubclass(cls, enum.Enum):
        lines += [f"- `{member.name} = {member.value!r}`" for member in cls]
    return [f"A class based on {bases}." if bases else "A class.", prose(node), "\n".join(lines)]


def entry(item):
    if inspect.isfunction(item):
        return function_entry(item)
    if isinstance(item, Mapping):
        return [f"A mapping with the keys {', '.join(f'`{key}`' for key in item)}."]
    if item is nl.Vector:
        return ["The type of a float64 array of one dimension."]
    return class_entry(item) if inspect.isclass(item) else [f"`{item!r}`"]


def page():
    parts = [INTRODUCTION]
    for module in MODULES:
        parts += [f"## {module.__name__}", module.__doc__]
        for name in sorted(module.__all__, key=str.lower):
            if not inspect.ismodule(item := getattr(module, name)):
                parts += [f"### {name}", *entry(item)]
    return "\n\n".join(filter(None, parts)) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
