"""Keep the names of the library's method classes out of the way of a user's subclass.

A subclass may give its members any names, and a later release must not take one of them away.
The bases therefore follow three rules.

1. A member that only its own class uses is written `__name`, which Python mangles. A member that
   several of the library's classes use or override is written `__nl_name__`.
2. A new option is an attrs field `__nl_name__` with the alias `name`. If a subclass declares an
   option of the same name, the keyword is the subclass's, and ours keeps its default.
3. A new public member is a `Fallback`, and the library never reads it through `self`.
"""

import inspect
from collections.abc import Callable, Iterator
from typing import Any, Generic, TypeVar, overload

import attrs

T = TypeVar("T")

RESERVED_PREFIX = "__nl_"
# The type of what `attrs.field()` leaves in a class body until a decorator collects it.
UNCOLLECTED_FIELD: type = type(attrs.field())


class Fallback(Generic[T]):
    """A read-only property that gives way to any other member of its name.

    An instance attribute or a subclass's member hides it as usual. Unlike a property, it can be
    assigned over, and it also gives way to a mixin that comes later in the list of bases.
    """

    def __init__(self, getter: Callable[[Any], T]) -> None:
        self._getter, self.__doc__ = getter, getter.__doc__

    def __set_name__(self, owner: type, name: str) -> None:
        self._owner, self._name = owner, name

    @overload
    def __get__(self, instance: None, owner: type) -> property: ...
    @overload
    def __get__(self, instance: object, owner: type) -> T: ...
    def __get__(self, instance: object, owner: type) -> object:
        later_bases = super(self._owner, owner if instance is None else instance)
        if hasattr(later_bases, self._name):
            return getattr(later_bases, self._name)
        return property(self._getter) if instance is None else self._getter(instance)


def is_library_class(cls: type) -> bool:
    """Return whether the class is defined in this package."""
    return cls.__module__.startswith("newton_lab.")


def declares(cls: type, flag: str) -> bool:
    """Return the value of a class-level flag such as `takes_bounds`, or False if it is not set.

    A member of that name that is no bool belongs to the subclass, and is passed over.
    """
    values = (vars(base).get(flag) for base in cls.__mro__)
    return next((value for value in values if isinstance(value, bool)), False)


def has_own_option(cls: type, keyword: str) -> bool:
    """Return whether a user's class takes this keyword as an option of its own.

    Code that passes options on to a method must then leave the value unread, since it need not
    mean what the library's option of that name means.
    """
    for base in cls.__mro__[:-1]:
        if is_library_class(base):
            continue
        if "__attrs_attrs__" in vars(base):
            if keyword in _collected_keywords(base):
                return True
            constructor = vars(base).get("__init__") if "__attrs_init__" in vars(base) else None
        else:
            constructor = vars(base).get("__init__")
        if constructor and keyword in inspect.signature(constructor).parameters:
            return True
    return False


def cede_keywords(cls: type) -> None:
    """Take out of the constructor each reserved option whose keyword the new class declares.

    This runs before the class's attrs decorator, which would otherwise find two fields with one
    keyword. The reserved field is declared again with `init=False`, so it keeps its default.
    """
    if is_library_class(cls) or "__attrs_attrs__" in vars(cls):
        return
    claimed = set(_uncollected_keywords(cls))
    for base in cls.__mro__[1:]:
        if not is_library_class(base):
            claimed.update(_collected_keywords(base))
    for field in _reserved_options(cls):
        if field.alias in claimed:
            setattr(cls, field.name, attrs.field(default=field.default, init=False, repr=False))
            cls.__annotations__[field.name] = object


def with_reserved_names(cls: type, state: dict[str, object]) -> dict[str, object]:
    """Return the state of a method pickled by version 1.1.0, under today's names.

    That version kept the option `name` as `_name`. An option that came later gets its default.
    """
    reserved = [field for field in attrs.fields(cls) if field.name.startswith(RESERVED_PREFIX)]
    return state | {field.name: state.get(f"_{field.alias}", field.default) for field in reserved}


def is_callable_without_arguments(member: object) -> bool:
    """Return whether `member()` would be a valid call."""
    try:
        inspect.signature(member).bind()  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return False
    return True


def how_to_declare(name: str = "name") -> str:
    """Return the end of a sentence that shows how an option of this name is declared."""
    return f"declare the option as `{name}: float = attrs.field(default=1.0, kw_only=True)`"


def undeclared_option(cls: type, name: str) -> str:
    """Return the message for an option that stands in the class's body, but is no attrs field."""
    return (
        f"{cls.__name__} needs the decorator @attrs.define for its field {name!r}. Write that "
        f"above the class, and {how_to_declare(name)}."
    )


def uncollected_field_in(error: Exception, method: object) -> str | None:
    """Return the name of a field that no decorator made an option, if the error is about one."""
    for base in type(method).__mro__:
        for name, member in vars(base).items():
            kind = type(member)
            is_field = kind is UNCOLLECTED_FIELD or kind.__module__ == "dataclasses"
            if is_field and not name.startswith("__") and f"{kind.__name__}'" in str(error):
                return name
    return None


def _reserved_options(cls: type) -> Iterator["attrs.Attribute[Any]"]:
    """Yield the optional fields with a reserved name that the class inherits."""
    for base in filter(is_library_class, cls.__mro__):
        for field in vars(base).get("__attrs_attrs__", ()):
            if field.name.startswith(RESERVED_PREFIX) and field.kw_only:
                yield field


def _collected_keywords(cls: type) -> set[str]:
    """Return the keywords of the fields that a decorated class itself declares."""
    fields = vars(cls).get("__attrs_attrs__", ())
    return {field.alias for field in fields if field.init and not field.inherited}


def _uncollected_keywords(cls: type) -> Iterator[str]:
    """Yield the keywords that attrs would make of the class's body, if it were decorated."""
    annotations, members = inspect.get_annotations(cls), vars(cls)
    for name in {*annotations, *members}:
        member = members.get(name)
        if type(member) is UNCOLLECTED_FIELD:
            if member.init:  # type: ignore[attr-defined]
                yield member.alias or name.lstrip("_")  # type: ignore[attr-defined]
        elif name in annotations and "ClassVar" not in str(annotations[name]):
            yield name.lstrip("_")
