"""The function, start, method and options that the arguments name."""

import argparse
import os
import re
from collections.abc import Mapping

import numpy as np

from newton_lab import problems
from newton_lab.cli import user_files, values
from newton_lab.core.arrays import Array, Function, Vector
from newton_lab.core.text import counted
from newton_lab.core.validation import as_interval, require_callable
from newton_lab.evaluation.box import as_box
from newton_lab.lab.formula.display import as_read
from newton_lab.lab.formula.formula import Formula
from newton_lab.lab.formula.relations import formula_under, read_constraints
from newton_lab.lab.formula.titles import variable_names
from newton_lab.lab.plots.figures import Scene
from newton_lab.lab.studies.entries import MethodChoice
from newton_lab.lab.studies.runs import Method
from newton_lab.run.method import IterativeMethod
from newton_lab.search.line import LineSearch
from newton_lab.solver.names import (
    ALL_METHODS,
    CONSTRAINED_METHODS,
    METHODS,
    method_class,
    option_names,
)

_CONSTANT_ADVICE = "; if a letter is a constant, give its value as in --constant a=2"
_SCALABLE = {
    "extended-rosenbrock": problems.extended_rosenbrock,
    "random-quadratic": problems.random_quadratic,
}


def function_of(arguments: argparse.Namespace) -> Function:
    """Return the function that FUNCTION and --constant name.

    Under --subject-to, a formula also gets the variables that only its constraints have.
    """
    text, constants = arguments.function.strip(), values.constants(arguments.constant or ())
    if not (relations := getattr(arguments, "subject_to", None)):
        return function(text, constants)
    return formula_under(text, constants, relations) if is_formula(text) else function(text)


def function(text: str, constants: Mapping[str, float] | None = None) -> Function:
    text = text.strip()
    if is_formula(text):
        return Formula(text, constants=constants)
    if constants:
        raise ValueError(f"--constant is for formulas, and {text} is none")
    if user_files.is_file_reference(text):
        module, name, found = user_files.load(text)
        require_callable(text, found)
        return user_files.FileFunction(module, name)
    return problem(text)


def is_formula(text: str) -> bool:
    # A bare word is a problem's name, perhaps mistyped, rather than a product of its letters.
    is_word = re.fullmatch(r"[A-Za-z]{5,}([-_][A-Za-z\d.]+)*", text := text.strip())
    return not (is_word or text.lower() in problems.PROBLEMS or user_files.is_file_reference(text))


def problem(name: str) -> problems.Problem:
    family, _, size = name.rpartition("-")
    if family in _SCALABLE and size.isdecimal():
        return _SCALABLE[family](int(size))
    return problems.get(name)


def reading(function: Function) -> str:
    """A line for a message on the number of variables, since a misreading may be the cause."""
    if not isinstance(function, Formula):
        return ""
    return f"\nThe formula was read as {as_read(function).text}"


def size_of(function: Function) -> int | None:
    if isinstance(function, Formula):
        return len(function.variables)
    return function.size if isinstance(function, problems.Problem) else None


def start(text: str | None, function: Function, flag: str = "--start") -> Vector:
    if text is None and isinstance(function, problems.Problem):
        return function.start
    size = size_of(function)
    names = ", ".join(variable_names(function, size)[:8]) if size else "each variable"
    if text is None:
        raise ValueError(f"{flag} is needed, with a number for {names}")
    point = values.point(text, flag)
    if size is not None and point.size != size:
        has_comma = point.size > size and re.search(r"\d,\d", text)
        raise ValueError(
            f"{flag} has {counted(point.size, 'number')}, but the function has "
            f"{counted(size, 'variable')} ({names})"
            + (f"; a comma parts numbers, so {values.DECIMAL_POINT}" if has_comma else "")
            + (_CONSTANT_ADVICE if isinstance(function, Formula) and point.size < size else "")
            + reading(function)
        )
    return point


def bounds(texts: list[str] | None, function: Function, size: int) -> Array | None:
    """What --bounds says, with a row (low, high) for each variable."""
    if not texts:
        return None
    pairs = [values.limits(text) for text in texts] * (size if len(texts) == 1 else 1)
    if len(pairs) != size:
        raise ValueError(
            f"give --bounds LOW,HIGH once, or once for each of {counted(size, 'variable')}; "
            f"got {len(pairs)}{reading(function)}"
        )
    sides = as_box(pairs, size, variable_names(function, size)).bounds
    return None if sides is None else np.column_stack(sides)


def with_bounds(options: dict[str, object], limits: Array | None) -> dict[str, object]:
    if limits is not None and "bounds" in options:
        raise ValueError("give the bounds by --bounds or as an option, not both")
    return options if limits is None else options | {"bounds": limits}


def constraints(arguments: argparse.Namespace, function: Function, size: int) -> dict[str, object]:
    """Return the option `constraints` that --subject-to gives, or no option."""
    names, constants = variable_names(function, size), values.constants(arguments.constant or ())
    found = [
        constraint
        for text in arguments.subject_to or ()
        for constraint in read_constraints(text.strip(), names, constants, arguments.exact)
    ]
    return {"constraints": tuple(found)} if found else {}


def scene(arguments: argparse.Namespace, function: Function, size: int) -> Scene:
    """Return what the options of the picture say. One --frame serves both axes of contours."""
    sides = [
        as_interval(values.point(text, "--frame").tolist(), "--frame")
        for text in arguments.frame or ()
    ]
    if len(sides) > 2:
        raise ValueError("give --frame LOW,HIGH once, or once for each of the two axes")
    box = axes = minimum = least = None
    if sides and (arguments.picture not in ("path", "surface") or size > 2):
        axes = np.array(sides)
    elif len(sides) > size:
        raise ValueError("the curve of a function of one variable takes one --frame, for x")
    elif sides:
        box = np.array(sides * (size // len(sides)))
    if arguments.minimum is not None:
        minimum = start(arguments.minimum, function, "--minimum")
        if minimum.size != size:
            raise ValueError(f"--minimum must have {counted(size, 'number')}, as the start has")
    if arguments.least is not None:
        least = values.number(arguments.least, "--least")
    return Scene(box=box, axes=axes, least=least, minimum=minimum, log_x=arguments.log_x)


def _method(text: str) -> Method:
    if not user_files.is_file_reference(text):
        return text.strip()
    found = user_files.load(text.strip())[2]
    if not (isinstance(found, type) and issubclass(found, IterativeMethod)):
        is_search = isinstance(found, type) and issubclass(found, LineSearch)
        advice = f". Name a method such as bfgs, and add --line-search {text}" if is_search else ""
        raise ValueError(f"{text} is not a subclass of IterativeMethod{advice}")
    return method_class(found)


def _with_own_options(text: str) -> tuple[Method, dict[str, object]] | None:
    """The method and the options of NAME:OPTION=VALUE,... or file.py:Class:OPTION=VALUE,..."""
    found = re.fullmatch(r"(?is)([^:]+|.*?\.py:[^:]+):(\s*[\w-]+\s*=.*)", text)
    if found is None:
        if ":" in text and not user_files.is_file_reference(text):
            raise ValueError(f"a method's options are written NAME:OPTION=VALUE, got {text!r}")
        return None
    name, rest = found.groups()
    neighbours = {part.strip().partition(":")[0] for part in rest.split(",")[1:]}
    if "," in name.rpartition(os.sep)[2] or neighbours & ALL_METHODS.keys():
        raise ValueError(f"give each method that has options a --method of its own, got {text!r}")
    method = _method(name)
    return method, values.assignments(rest, option_names(method_class(method)))


def method_with_options(text: str) -> tuple[Method, dict[str, object]]:
    """Return the method that the text names, and the options that follow the name, if any."""
    return _with_own_options(text) or (_method(text), {})


def method_and_options(
    arguments: argparse.Namespace, function: Function
) -> tuple[Method | None, dict[str, object]]:
    """The one method of a command. Its own options win over the flags."""
    text, shared = arguments.method, options(arguments, function)
    if text is None:
        return None, shared
    method, own = method_with_options(text)
    return method, shared | own


def methods(texts: list[str], has_constraints: bool = False) -> list[MethodChoice]:
    every = CONSTRAINED_METHODS if has_constraints else METHODS
    chosen: list[MethodChoice] = []
    for text in texts:
        if pair := _with_own_options(text):
            chosen.append(pair)
            continue
        for name in map(str.strip, text.split(",")):
            chosen += every if name == "all" else [_method(name)]
    return chosen


def options(arguments: argparse.Namespace, function: Function) -> dict[str, object]:
    return method_options(arguments) | derivatives(arguments, function)


def method_options(arguments: argparse.Namespace) -> dict[str, object]:
    chosen = [values.assignment(text) for text in arguments.option]
    for name in ("max_iterations", "max_evaluations"):
        if (count := getattr(arguments, name)) is not None:
            chosen.append((name, count))
    for name in ("eps", "max_seconds"):
        if (text := getattr(arguments, name)) is not None:
            chosen.append((name, values.number(text, "--" + name.replace("_", "-"))))
    for name in ("line_search", "stop", "differences"):
        if (text := getattr(arguments, name)) is not None:
            chosen.append((name, values.option(name, text)))
    return values.by_name(chosen)


def derivatives(arguments: argparse.Namespace, function: Function) -> dict[str, object]:
    if not arguments.exact:
        return {}
    found = {name: getattr(function, name, None) for name in ("gradient", "hessian")}
    if None in found.values():
        advice = "; try --differences complex-step" if "differences" in arguments else ""
        raise ValueError(
            "--exact is for formulas, built-in problems, and functions that have the attributes "
            f"gradient and hessian{advice}"
        )
    return dict(found)
