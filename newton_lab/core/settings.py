"""Write a line search or a stop rule as the command line reads it: "strong-wolfe:c2=0.1"."""

import attrs
import numpy as np

from newton_lab.core.text import shortened

# The value of an option is cut to this many characters.
MAX_OPTION_CHARACTERS = 50
# A number is written as a fraction only if its denominator is at most this.
MAX_TYPED_DENOMINATOR = 1000
# A decimal of up to this many characters is kept, even where a fraction would be shorter.
MAX_DECIMAL_CHARACTERS = 15


def as_typed(setting: object) -> str:
    """Return the setting's name, followed by the values that differ from its defaults.

    A class of the library gives its name in `__nl_name__`. A user's class, even a subclass of one
    of ours, goes by its class name.
    """
    cls = type(setting)
    name: str = vars(cls).get("__nl_name__", cls.__name__)
    values = []
    for field in attrs.fields(cls) if attrs.has(cls) else ():
        if not (field.init and field.repr):
            continue
        value = _value_as_typed(getattr(setting, field.name, field.default))
        if field.default is attrs.NOTHING and not field.kw_only:
            values.append(value)
        elif value != _value_as_typed(field.default):
            values.append(f"{field.alias}={value}")
    return f"{name}:{','.join(values)}" if values else name


def number_as_typed(value: float) -> str:
    """Return a short text that is read back as exactly this number: "2", "0.25" or "1/3"."""
    text = repr(value).removesuffix(".0")
    if len(text) <= MAX_DECIMAL_CHARACTERS:
        return text
    from fractions import Fraction  # it imports `decimal`, which would slow our own import

    fraction = Fraction(value).limit_denominator(MAX_TYPED_DENOMINATOR)
    return str(fraction) if float(fraction) == value else text


def _value_as_typed(value: object) -> str:
    """Return an option's value on one line, with no digit lost and no needless ".0"."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, bool) or value is None:
        text = str(value).lower()
    elif isinstance(value, float):
        text = number_as_typed(value)
    elif isinstance(value, tuple | list):
        text = ",".join(map(_value_as_typed, value))
    else:
        text = " ".join(str(getattr(value, "__name__", value)).split())
    return shortened(text, MAX_OPTION_CHARACTERS)
