"""From `methods=` and the options that they share to the labelled entries of a study."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple, TypeAlias

from newton_lab.core.validation import suggest
from newton_lab.lab.studies.limits import has_own_constraints, reusable
from newton_lab.lab.studies.runs import Method
from newton_lab.lab.text.settings import assignments
from newton_lab.run.method import IterativeMethod
from newton_lab.solver.names import method_class, option_names, require_options, takes_option

MethodChoice: TypeAlias = Method | tuple[Method, Mapping[str, object]]


class Entry(NamedTuple):
    """A method with all of its `options`: the shared ones that it takes, and its `own`."""

    label: str
    method: type[IterativeMethod]
    options: Mapping[str, object]
    own: Mapping[str, object]


def entries(
    methods: MethodChoice | Iterable[MethodChoice], shared: Mapping[str, object]
) -> tuple[list[Entry], list[str]]:
    """The entries, and a note for each shared option that some of them do not take.

    A method's own option wins over a shared one. An option that nobody takes is an error.
    """
    is_one = isinstance(methods, str | type) or _is_pair(methods)
    if not is_one and (isinstance(methods, Mapping) or not isinstance(methods, Iterable)):
        raise TypeError(
            f"methods must be a list of names, classes or (method, options), got {methods!r:.60}"
        )
    choices: list[object] = [methods] if is_one else list(methods)  # type: ignore[arg-type]
    found = _told_apart([_entry(choice, shared) for choice in choices])
    if "constraints" in shared and not any(has_own_constraints(entry.method) for entry in found):
        # A run without them would solve another problem, so a method gets them even to refuse them.
        given = {"constraints": shared["constraints"]}
        found = [entry._replace(options={**given, **entry.options}) for entry in found]
    return found, [note for name in shared if (note := _note(name, found))]


def _is_pair(choice: object) -> bool:
    return isinstance(choice, tuple | list) and len(choice) == 2 and isinstance(choice[1], Mapping)


def _entry(choice: object, shared: Mapping[str, object]) -> Entry:
    if isinstance(choice, tuple | list) and not _is_pair(choice):
        raise TypeError(
            f"a method with options is a pair such as ('bfgs', {{'restart': 3}}), "
            f"got {choice!r:.60}"
        )
    method, own = choice if isinstance(choice, tuple | list) else (choice, {})
    cls = method_class(method)
    require_options(cls, (name for name in own if name != "constraints"))
    label = method if isinstance(method, str) else cls.__name__
    if own:
        label += f" ({assignments(own)})"
    taken = {name: value for name, value in shared.items() if takes_option(cls, name)}
    return Entry(label, cls, {**taken, **reusable(own)}, dict(own))


def _note(name: str, found: list[Entry]) -> str | None:
    left_out = [entry for entry in found if name not in entry.options]
    if not left_out:
        return None
    if len(left_out) == len(found):
        if len({entry.method for entry in found}) == 1:
            require_options(found[0].method, [name])
        known = dict.fromkeys(option for entry in found for option in option_names(entry.method))
        raise TypeError(f"the methods have no option {name!r}. {suggest(name, list(known))}")
    labels = ", ".join(dict.fromkeys(entry.label for entry in left_out))
    return f"{name} is not an option of {labels}, which ran without it."


def _told_apart(found: list[Entry]) -> list[Entry]:
    """Different entries under one label, such as two classes of one name, are numbered."""
    namesakes: dict[str, list[object]] = {}
    distinct = []
    for entry in found:
        key = entry.method, [id(value) for value in entry.own.values()]
        keys = namesakes.setdefault(entry.label, [])
        if key not in keys:
            keys.append(key)
        rank = keys.index(key) + 1
        distinct.append(entry._replace(label=f"{entry.label} #{rank}") if rank > 1 else entry)
    return distinct
