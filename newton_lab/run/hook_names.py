"""A warning for a function that a user's class means as a hook, but that nothing will call."""

import inspect
import warnings
from collections.abc import Iterable, Iterator
from types import CodeType, FunctionType

from newton_lab.core.caller import levels_to_user
from newton_lab.run.namespace import is_library_class

# A name of this many letters may hold two slips, and a shorter one only one: "get_alfa" is two
# slips from its hook, but so is "iterator".
_LONG_NAME = 8
# The public functions of the library's method classes, gathered as those are defined.
_HOOKS: dict[str, FunctionType] = {}


def review_hooks(cls: type, root: type) -> None:
    """Note the hooks of one of our subclasses of `root`, or hold a user's class against them."""
    if is_library_class(cls):
        _HOOKS.update(_functions([root, cls]))
    # To add slots, a decorator builds the class a second time, with its fields in place.
    elif not vars(cls).keys() & {"__attrs_attrs__", "__dataclass_fields__"}:
        for complaint in _complaints(cls, root):
            warnings.warn(complaint, stacklevel=levels_to_user())


def _complaints(cls: type, root: type) -> Iterator[str]:
    ours = [base for base in cls.__mro__ if is_library_class(base)]
    theirs = [base for base in cls.__mro__[:-1] if base not in ours]
    reviewed = {old for base in cls.__bases__ if issubclass(base, root) for old in base.__mro__}
    written = _functions(base for base in theirs if base not in reviewed)
    live = [name for name in _functions(ours) if name not in getattr(cls, "__nl_idle_hooks__", ())]
    # A function that the user's own code names is a helper, whatever it is called.
    known = {*live, *_names_used(theirs)}
    for name, function in written.items():
        if name in known or (meant := _hook_meant(name, function)) is None:
            continue
        start = f"{cls.__name__}.{name} is never called"
        if meant not in live:
            hooks = [hook for hook in live if not hasattr(root, hook)] or ["iterate"]
            yield (
                f"{start}: {ours[0].__name__} does not use {meant}. "
                f"Did you mean {' or '.join(hooks)}?"
            )
        elif meant not in written:
            yield f"{start}. Did you mean the hook {meant}?"


def _hook_meant(name: str, function: FunctionType) -> str | None:
    """The hook with these letters; or else with nearly these, and as many arguments."""
    letters = _letters(name)
    slips, hook = min((_slips(letters, _letters(hook)), hook) for hook in _HOOKS)
    allowed = 2 if len(_letters(hook)) >= _LONG_NAME else 1
    is_alike = slips <= allowed and _arity(function) == _arity(_HOOKS[hook])
    return hook if slips == 0 or is_alike else None


def _letters(name: str) -> str:
    return name.replace("_", "").lower()


def _arity(function: FunctionType) -> int:
    return len(inspect.signature(function).parameters)


def _slips(a: str, b: str, most: int = 3) -> int:
    """How many letters to add, drop, change or swap to turn a into b, counted up to `most`."""
    while a and b and a[0] == b[0]:
        a, b = a[1:], b[1:]
    if not (a and b and most):
        return min(most, len(a) + len(b))
    rests = [(a[1:], b), (a, b[1:]), (a[1:], b[1:])]
    if a[:2] == b[1::-1]:
        rests.append((a[2:], b[2:]))
    return 1 + min(_slips(*rest, most - 1) for rest in rests)


def _functions(classes: Iterable[type]) -> dict[str, FunctionType]:
    return {
        name: member
        for cls in classes
        for name, member in vars(cls).items()
        if isinstance(member, FunctionType) and not name.startswith("_")
    }


def _names_used(classes: Iterable[type]) -> Iterator[str]:
    for cls in classes:
        for own_name, member in vars(cls).items():
            for holder in ("fget", "func", "__func__"):  # properties, class and static methods
                member = getattr(member, holder, member)
            if callable(member) and isinstance(body := inspect.unwrap(member), FunctionType):
                # A function's own name, as in super().get_direction(...), is no call from outside.
                yield from (name for name in _names_in(body.__code__) if name != own_name)


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)
        elif isinstance(constant, str):  # for getattr
            yield constant
