"""The public surface as lines of text. `python -m tests.surface` adds new ones to the record."""

import argparse
import enum
import inspect
import re
from collections.abc import Mapping
from pathlib import Path

import attrs

import newton_lab as nl
from newton_lab.cli.arguments import build_parser
from newton_lab.cli.values import STOP_RULES
from newton_lab.evaluation.differences import DIFFERENCES
from newton_lab.search.names import LINE_SEARCHES

RECORD = Path(__file__).with_name("public_surface.txt")
OPERATORS = {
    f"__{name}__" for name in ("call", "and", "or", "add", "sub", "mul", "truediv", "matmul")
}
OPERATORS |= {"__getitem__", "__array__"}
# The library builds these and users read them, so their constructors are not public.
RECORDS = {
    "Analysis",
    "ConvergenceOrder",
    "Progress",
    "Result",
    "ScalarResult",
    "Steps",
    "NewtonMethod",
}
RECORDS |= {"Minimum", "Multistart", "Reproduction", "Run", "Section", "Study"}
MODULES = [nl, nl.lab, nl.problems, nl.published, nl.testing]


def exported():
    for module in MODULES:
        for name in module.__all__:
            yield f"{module.__name__.replace('newton_lab', 'nl')}.{name}", getattr(module, name)


def members(cls):
    """What the class itself defines; the lines about its bases cover the rest."""
    for name in vars(cls):
        is_public = not name.startswith("_") or name in OPERATORS
        if is_public and not any(name in vars(base) for base in cls.__mro__[1:-1]):
            yield name, getattr(cls, name)


def signature(function):
    """One line for what a call must give, and one for each option, so that adding one is free."""
    required, optional = [], []
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        mark = "" if parameter.kind is parameter.KEYWORD_ONLY else f"{place}:"
        if parameter.kind is parameter.VAR_KEYWORD:
            optional.append("**")
        elif parameter.default is parameter.empty:
            required.append(mark + parameter.name)
        else:
            default = re.sub(r"(\w+)\(.*\)", r"\1", repr(parameter.default))
            optional.append(f"{mark}{parameter.name}={default}")
    return [f"({', '.join(required)})", *(f" {option}" for option in optional)]


def class_lines(cls):
    yield from (
        f" is {b.__name__}"
        for b in cls.__mro__[1:-1]
        if b.__module__.startswith(("newton", "built"))
    )
    yield f" abstract {sorted(getattr(cls, '__abstractmethods__', ()))}"
    if issubclass(cls, enum.Enum):
        yield from (f".{member.name} = {member.value}" for member in cls)
        return
    if not issubclass(cls, BaseException) and cls.__name__ not in RECORDS:
        inherited = (
            signature(nl.IterativeMethod)[1:] if nl.IterativeMethod in cls.__mro__[1:] else []
        )
        options = signature(cls)
        yield from (line for line in options if line not in inherited)
        yield from (f" lacks{line}" for line in inherited if line not in options)
    fields = (
        [field.name for field in attrs.fields(cls) if not field.inherited]
        if "__attrs_attrs__" in vars(cls)
        else []
    )
    yield from (f".{name}" for name in fields if not name.startswith("_"))
    for name, member in members(cls):
        parts = signature(member) if inspect.isroutine(member) and name not in fields else [""]
        yield from (f".{name}{part}" for part in parts)


def flag_lines():
    commands = next(a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    for command, parser in commands.choices.items():
        required = [a.dest for a in parser._actions if a.required and a.nargs != "?"]
        yield f"newton-lab {command} needs {required}"
        for action in parser._actions:
            for flag in action.option_strings or [action.dest]:
                yield f"newton-lab {command} {flag} nargs={action.nargs} default={action.default}"
                yield from (f"newton-lab {command} {flag} {c}" for c in action.choices or ())


def surface():
    lines = set(flag_lines())
    for name, item in exported():
        lines.add(name)
        if inspect.isclass(item) and item.__module__.startswith("newton_lab"):
            lines.update(name + line for line in class_lines(item))
        elif inspect.isfunction(item):
            lines.update(name + line for line in signature(item))
        elif isinstance(item, Mapping):
            lines.update(f"{name}[{key}]" for key in item)
    names = {"line_search": LINE_SEARCHES, "differences": DIFFERENCES, "--stop": STOP_RULES}
    return lines | {f"{option}={name}" for option, known in names.items() for name in known}


def recorded():
    return set(RECORD.read_text(encoding="utf-8").splitlines())


if __name__ == "__main__":
    RECORD.write_text("\n".join(sorted(recorded() | surface())) + "\n", encoding="utf-8")
