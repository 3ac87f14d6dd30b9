"""Checks of arguments. Each error names the argument and the cause."""

import math
import numbers
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias, TypeVar

import attrs
import numpy as np

from newton_lab.core.arrays import Array, Vector, VectorLike, every, seal

T = TypeVar("T")

# The most variables for a method that holds an n × n matrix: 800 MB a matrix.
DENSE_LIMIT = 10_000


def real_array(values: object, name: str) -> Array:
    """A new float64 array of the values, which must be real numbers; NaN where they are masked."""
    if values is None:
        raise TypeError(f"{name} must be real numbers, got None")
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{name} must be a regular array, got rows of unequal length") from None
    if array.dtype.kind == "c":
        raise TypeError(f"{name} must be real numbers, got complex ones")
    if array.dtype.kind not in "fiub" and not all(
        hasattr(entry, "__float__") and not isinstance(entry, str | bytes) for entry in array.flat
    ):
        raise TypeError(f"{name} must be real numbers, got {values!r:.60}")
    numbers = np.array(array, dtype=np.float64)
    if hasattr(values, "mask") and isinstance(values, np.ma.MaskedArray):  # np.ma loads slowly
        numbers[np.ma.getmaskarray(values)] = math.nan
    return numbers


def as_start(values: VectorLike) -> Vector:
    """`as_point` with one argument, from which a type checker reads a converted field's type."""
    return as_point(values)


def as_point(values: VectorLike, name: str = "start_point") -> Vector:
    """A read-only float64 copy of a point; a bare number is a point with one coordinate."""
    point = real_array(values, name)
    if point.ndim > 1:
        raise ValueError(f"{name} must be one-dimensional, got shape {point.shape}")
    if point.ndim == 0:
        point = np.array([point])
    if point.size == 0:
        raise ValueError(f"{name} is empty: it needs at least one coordinate")
    if not every(np.isfinite(point)):
        index = int(np.argmin(np.isfinite(point)))
        raise ValueError(f"{name} must be finite, but coordinate {index} is {point[index]}")
    return seal(point)


def require_real(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, (float, numbers.Real)):
        raise TypeError(f"{name} must be a real number, got {value!r:.60}")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, got {value}")
    return float(value)


def require_positive(name: str, value: object) -> float:
    if (number := require_real(name, value)) <= 0:
        raise ValueError(f"{name} must be positive, got {value}")
    return number


def require_below(low_name: str, low: float, high_name: str, high: float) -> None:
    if low >= high:
        raise ValueError(
            f"{low_name} must be below {high_name}, got {low_name}={low} and {high_name}={high}"
        )


def require_count(name: str, value: object, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, (int, numbers.Integral)):
        raise TypeError(f"{name} must be a whole number, got {value!r:.60}")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, got {value}")
    return int(value)


def require_callable(name: str, value: object) -> None:
    if not callable(value):
        raise TypeError(f"{name} must be callable, got {value!r:.60}")


class TooLargeError(ValueError):
    """An n × n matrix was refused, because n is above `DENSE_LIMIT`."""


def require_dense_size(who: str, size: int) -> None:
    if size > DENSE_LIMIT:
        raise TooLargeError(
            f"{who} holds n × n matrices, which for n = {size:,} need {8e-9 * size**2:,.1f} GB of "
            f"memory each; its limit is n = {DENSE_LIMIT:,}. To minimise, use method='lbfgs' or "
            "the default method."
        )


def as_interval(interval: VectorLike | None, name: str = "interval") -> tuple[float, float] | None:
    if interval is None:
        return None
    ends = as_point(interval, name)
    if ends.size != 2 or not ends[0] < ends[1]:
        raise ValueError(f"{name} must be (low, high) with low < high, got {interval}")
    return float(ends[0]), float(ends[1])


def look_up(
    name: str,
    known: Mapping[str, T],
    kind: str,
    synonyms: Mapping[tuple[str, ...], tuple[str, ...]] | None = None,
) -> T:
    """Return the entry for `name`, or raise an error that suggests valid names.

    `synonyms` maps names that are in use elsewhere to the known names that they may mean.
    """
    if not isinstance(name, str):
        raise TypeError(f"{kind} must be a name or an object of that kind, got {name!r:.60}")
    key = name.lower().replace("_", "-")
    if key in known:
        return known[key]
    hyphenated = "-".join(key.split())
    meant = next((ours for theirs, ours in (synonyms or {}).items() if hyphenated in theirs), ())
    advice = _did_you_mean(meant) if meant else suggest(key, list(known))
    raise ValueError(f"unknown {kind} {name!r}. {advice}")


def _did_you_mean(names: Sequence[str]) -> str:
    return f"Did you mean {' or '.join(map(repr, names))}?"


def suggest(word: str, known: list[str]) -> str:
    import difflib  # only an error needs it

    nearest = difflib.get_close_matches(word, known, cutoff=0.6)
    nearest += [name for name in known if word and word in name and name not in nearest]
    if nearest:
        return _did_you_mean(nearest[:4])
    return f"Choose from: {', '.join(known)}."


# Validators for attrs fields. None passes where it is the field's default. They take `Any`, or a
# type checker would infer `object` for the field.


Field: TypeAlias = "attrs.Attribute[Any]"


def _keyword(field: Field) -> str:
    """Return the name under which the user passed the field's value."""
    return field.alias or field.name


def _is_unset(field: Field, value: object) -> bool:
    return value is None and field.default is None


def finite(_: object, field: Field, value: Any) -> None:
    require_real(_keyword(field), value)


def positive(_: object, field: Field, value: Any) -> None:
    if not _is_unset(field, value):
        require_positive(_keyword(field), value)


def fraction(_: object, field: Field, value: Any) -> None:
    if not _is_unset(field, value) and not 0 < require_real(_keyword(field), value) < 1:
        raise ValueError(f"{_keyword(field)} must lie strictly between 0 and 1, got {value}")


def fraction_or_zero(_: object, field: Field, value: Any) -> None:
    if not 0 <= require_real(_keyword(field), value) < 1:
        raise ValueError(f"{_keyword(field)} must be at least 0 and below 1, got {value}")


def above_one(_: object, field: Field, value: Any) -> None:
    if not _is_unset(field, value) and require_real(_keyword(field), value) <= 1:
        raise ValueError(f"{_keyword(field)} must be above 1, got {value}")


def count(_: object, field: Field, value: Any) -> None:
    if not _is_unset(field, value):
        require_count(_keyword(field), value)


def count_or_zero(_: object, field: Field, value: Any) -> None:
    if not _is_unset(field, value):
        require_count(_keyword(field), value, least=0)


def flag(_: object, field: Field, value: Any) -> None:
    if not isinstance(value, (bool, np.bool_)):
        raise TypeError(f"{_keyword(field)} must be True or False, got {value!r:.60}")


def callable_value(_: object, field: Field, value: Any) -> None:
    if not _is_unset(field, value):
        require_callable(_keyword(field), value)


def one_of(*choices: str) -> Callable[[object, Field, Any], None]:
    def check(_: object, field: Field, value: Any) -> None:
        if value not in choices:
            advice = suggest(str(value), [*choices])
            raise ValueError(f"unknown {_keyword(field)} {value!r}. {advice}")

    return check
