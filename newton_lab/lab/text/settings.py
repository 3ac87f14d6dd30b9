"""The settings of runs as tables and legends write them: as on the command line."""

import inspect
import re
from collections.abc import Iterable, Mapping

import attrs
import numpy as np

from newton_lab.core.result import Result
from newton_lab.core.settings import as_typed, number_as_typed
from newton_lab.core.text import shortened
from newton_lab.evaluation.differences import DIFFERENCES
from newton_lab.search.names import LINE_SEARCHES
from newton_lab.solver.names import ALL_METHODS

# Where a class has two names, the first is used.
_NAMES: dict[type, str] = {
    cls: name
    for known in (ALL_METHODS, LINE_SEARCHES, DIFFERENCES)
    for name, cls in reversed(list(known.items()))
}
# A value is cut to this many characters, so that a large matrix leaves room for the table.
_MOST_VALUE_CHARACTERS = 100


def shared_settings(results: Iterable[Result | None]) -> dict[str, str]:
    """Return the method, the line search and the stop rule, each if the results agree on it."""
    methods = {cls.__name__: _NAMES[cls] for cls in ALL_METHODS.values()}
    done = [result for result in results if result]
    used = {
        "method": {methods.get(result.method, result.method) for result in done},
        "line search": {result.line_search for result in done} - {""},
        "stop rule": {result.stop_rule for result in done} - {""},
    }
    return {kind: names.pop() for kind, names in used.items() if len(names) == 1}


def listed(settings: Mapping[str, str]) -> str:
    """Return a text such as "method dfp; line search brent"."""
    return "; ".join(f"{kind} {name}" for kind, name in settings.items())


def assignments(options: Mapping[str, object]) -> str:
    """Return the options as NAME=VALUE, one after another."""
    return ", ".join(f"{name}={brief(value)}" for name, value in options.items())


def brief(value: object) -> str:
    """Return a short text for the value, such as "strong-wolfe:c2=0.1"."""
    return value if isinstance(value, str) else shortened(_written(value), _MOST_VALUE_CHARACTERS)


def _written(value: object) -> str:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if value is None or isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float) and not value.is_integer():
        return number_as_typed(value)
    if isinstance(value, list | tuple):
        entries = ", ".join(map(_written, value[:_MOST_VALUE_CHARACTERS]))
        return f"[{entries}]" if isinstance(value, list) else f"({entries})"
    if inspect.isclass(value):
        return _NAMES.get(value, value.__name__)
    if inspect.isroutine(value):
        return value.__name__
    return _object_text(value)


def _object_text(value: object) -> str:
    """Return an object's own text if it has one, and else its name with its changed options."""
    cls = type(value)
    if cls.__str__ is object.__str__ and attrs.has(cls):
        return as_typed(value).replace(cls.__name__, _NAMES.get(cls, cls.__name__), 1)
    text = " ".join(str(value).split())
    return cls.__name__ if re.search(r" at 0x[0-9a-fA-F]+", text) else text
