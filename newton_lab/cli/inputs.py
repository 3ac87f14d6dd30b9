"""The function, start, method and options that the arguments name."""

import argparse
import re

from newton_lab import problems
from newton_lab.cli import user_files, values
from newton_lab.core.arrays import Function, Vector
from newton_lab.core.validation import require_callable
from newton_lab.lab.formula.formula import Formula
from newton_lab.lab.runs import Method
from newton_lab.lab.table import variable_names
from newton_lab.run.method import IterativeMethod
from newton_lab.solver.names import METHODS, method_class

_SCALABLE = {
    "extended-rosenbrock": problems.extended_rosenbrock,
    "random-quadratic": problems.random_quadratic,
}


def function(text: str) -> Function:
    text = text.strip()
    if user_files.is_file_reference(text):
        module, name, found = user_files.load(text)
        require_callable(text, found)
        return user_files.FileFunction(module, name)
    family, _, size = text.rpartition("-")
    if family in _SCALABLE and size.isdecimal():
        return _SCALABLE[family](int(size))
    # A bare word is a problem's name, perhaps mistyped, rather than a product of its letters.
    if text.lower() in problems.PROBLEMS or re.fullmatch(r"[A-Za-z]{5,}([-_][A-Za-z\d.]+)*", text):
        return problems.get(text)
    return Formula(text)


def size_of(function: Function) -> int | None:
    if isinstance(function, Formula):
        return len(function.variables)
    return function.size if isinstance(function, problems.Problem) else None


def start(text: str | None, function: Function) -> Vector:
    if text is None and isinstance(function, problems.Problem):
        return function.start
    size = size_of(function)
    names = ", ".join(variable_names(function, size)[:8]) if size else "each variable"
    if text is None:
        raise ValueError(f"--start is needed, with a number for {names}")
    point = values.point(text)
    if size is not None and point.size != size:
        raise ValueError(
            f"--start has {point.size} numbers, but the function has {size} variables ({names})"
        )
    return point


def method(text: str | None) -> Method | None:
    if text is None or not user_files.is_file_reference(text):
        return text and text.strip()
    found = user_files.load(text.strip())[2]
    if not (isinstance(found, type) and issubclass(found, IterativeMethod)):
        raise ValueError(f"{text} is not a subclass of IterativeMethod")
    return method_class(found)


def methods(texts: list[str]) -> list[Method]:
    names = [name.strip() for text in texts for name in text.split(",")]
    names = [each for name in names for each in (METHODS if name == "all" else [name])]
    return [method(name) or name for name in names]


def options(arguments: argparse.Namespace, function: Function) -> dict[str, object]:
    chosen = dict(map(values.assignment, arguments.option))
    for name in ("eps", "max_iterations", "max_evaluations", "max_seconds"):
        if (number := getattr(arguments, name)) is not None:
            chosen[name] = number
    for name in ("line_search", "stop", "differences"):
        if (text := getattr(arguments, name)) is not None:
            chosen[name] = values.option(name, text)
    if arguments.exact:
        if not isinstance(function, problems.Problem):
            raise ValueError("--exact is for built-in problems; try --differences complex-step")
        chosen |= {"gradient": function.gradient, "hessian": function.hessian}
    return chosen
