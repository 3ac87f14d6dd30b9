"""From the text of a flag to the object that it stands for."""

import contextlib
import functools
import itertools
import math
import operator
import re
from collections.abc import Collection, Iterable, Mapping
from typing import TypeVar, cast

from newton_lab.cli import messages, user_files
from newton_lab.core.arrays import Vector
from newton_lab.core.validation import as_point, look_up
from newton_lab.evaluation.differences import DIFFERENCES, Differences
from newton_lab.lab.formula.formula import Formula
from newton_lab.lab.text import errors
from newton_lab.lab.text.settings import brief
from newton_lab.run.stop import GradientNorm, StepLength, StopRule, TargetValue, ValueChange
from newton_lab.search.line import LineSearch
from newton_lab.search.names import LINE_SEARCHES
from newton_lab.solver.names import require_options

T = TypeVar("T")

STOP_RULES: dict[str, type[StopRule]] = {
    "gradient-norm": GradientNorm,
    "step-length": StepLength,
    "value-change": ValueChange,
    "target-value": TargetValue,
}
_BEFORE_AN_OPTION = re.compile(r",(?=\s*[\w-]+\s*=)")
DECIMAL_POINT = "write decimals with a point"
# The dashes of Word, and the Cyrillic letter that is typed in 1e-3.
_AS_IN_ASCII = str.maketrans("−–—еЕ", "---eE")
_OPENERS, _CLOSERS = "([{", ")]}"
_BRACKETS = _OPENERS + _CLOSERS + " "
_WORDS = {"true": True, "false": False, "none": None}


def number(text: str, name: str) -> float:
    """A number as a handout may write it: 0.001, 10^-3, 1/2 or pi."""
    try:
        return _number(text)
    except ValueError:
        advice = DECIMAL_POINT if re.search(r"\d,\d", text) else "write it as 0.001 or 1e-3"
        raise ValueError(f"{name} must be a number, got {text.strip()!r}: {advice}") from None


def _number(text: str) -> float:
    with contextlib.suppress(ValueError):
        return float(text.translate(_AS_IN_ASCII))
    value = float(Formula(f"f(unused) = {text}")([math.nan]))
    if not math.isfinite(value) or re.search(r"\d[eE]$", text):  # 1e has lost its exponent
        raise ValueError(text)
    return value


def point(text: str, name: str = "--start") -> Vector:
    """Numbers parted by commas, semicolons or spaces, perhaps in brackets and transposed."""
    plain = re.sub(r"(?<=[)\]}])\s*\^?[TТᵀ]$", "", text.strip()).translate(_AS_IN_ASCII)
    if re.search(r"\d,\d", plain) and re.search(r";|[\d,]\s+[-+.\d]", plain):
        raise ValueError(f"{name} {text.strip()!r} is ambiguous: {DECIMAL_POINT}")
    # A bracket at either end may also be a number's own, as in (1, sqrt(2)).
    for inside in (plain.strip(_BRACKETS), plain, _unbracketed(plain)):
        try:
            numbers = [_number(part) for part in re.split(r"\s*[,;]\s*|\s+", inside.strip())]
        except ValueError:
            continue
        return as_point(numbers, name)
    raise ValueError(f"{name} must be numbers such as -1.2,1, got {text.strip()!r}")


def limits(text: str) -> tuple[float | None, float | None]:
    """LOW,HIGH for --bounds, where none, inf or nothing at all is no limit."""
    parts = re.split(r"\s*[,;]\s*|\s+", _unbracketed(text).replace("∞", "inf"))
    if len(parts) != 2:
        raise ValueError(
            f"--bounds must be LOW,HIGH such as 0,1 or 0,none, got {text.strip()!r}: give each "
            f"variable a --bounds of its own, and {DECIMAL_POINT}"
        )
    low, high = (None if p.lower() in ("", "none") else number(p, "a bound") for p in parts)
    return low, high


def option(name: str, text: str) -> object:
    """The value of a method's option, or of a sweep's parameter."""
    text = text.strip()
    if name != "start" and (found := re.search(r"(?<![\d.])0,0\d+", text)):
        raise ValueError(f"{found[0]} in {name} has a decimal comma: {DECIMAL_POINT}")
    if name == "start":
        return point(text, "a start")
    if name == "eps" and "," not in text:
        return number(text, name)
    if name == "stop":
        return _stop_rule(text)
    if name == "line_search":
        return named(text, LINE_SEARCHES, "line search", LineSearch)
    if name == "differences":
        return named(text, DIFFERENCES, "differences", Differences)
    return _plain(text)


def assignment(text: str) -> tuple[str, object]:
    name, equals, value = text.partition("=")
    if not equals:
        raise ValueError(f"an option is written NAME=VALUE, got {text.strip()!r}")
    name = name.strip().replace("-", "_")
    return name, option(name, value)


def assignments(text: str, known: Collection[str]) -> dict[str, object]:
    """NAME=VALUE,... where a name that is not `known` belongs to the search or rule before it."""
    parts: list[str] = []
    for part in _BEFORE_AN_OPTION.split(text):
        name = part.partition("=")[0].strip().replace("-", "_")
        if parts and ":" in parts[-1] and name not in known:
            parts[-1] += f",{part}"
        else:
            parts.append(part)
    return by_name(map(assignment, parts))


def by_name(pairs: Iterable[tuple[str, T]]) -> dict[str, T]:
    """Return the last value of each name, with a warning for any other that it replaces."""
    found: dict[str, T] = {}
    for name, value in pairs:
        if name in found and brief(found[name]) != brief(value):
            messages.warn_of_repeat(name, brief(found[name]), brief(value))
        found[name] = value
    return found


def constants(texts: Iterable[str]) -> dict[str, float]:
    """Return the values that each NAME=VALUE,... of --constant gives."""
    pairs = []
    for part in (part for text in texts for part in _BEFORE_AN_OPTION.split(text)):
        name, equals, value = map(str.strip, part.partition("="))
        if not equals:
            raise ValueError(f"a constant is written NAME=VALUE, got {name!r}")
        pairs.append((name, number(value, f"the constant {name}")))
    return by_name(pairs)


def with_advice(message: str) -> str:
    """The library refuses a list where it wants a number, but cannot know how that was typed."""
    if re.search(r"must be a (real|whole) number, got \[[-+.e\d, ]+\]$", message):
        return f"{message}. Commas make a list: {DECIMAL_POINT}, and part --values by spaces"
    return message


def _plain(text: str) -> object:
    text = text.strip()
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    inside = _unbracketed(text)
    for separator in ";,":
        if len(parts := _split(inside, separator)) > 1:
            return [_plain(part) for part in parts]
    if inside != text and "," in inside:  # a matrix of one row
        return [_plain(inside)]
    for convert in (int, float):
        with contextlib.suppress(ValueError):
            return convert(text.translate(_AS_IN_ASCII))
    # A user's option may want a word, a version or a date, so only such as 1/3 are worked out.
    if not re.fullmatch(r"[-\w.]*", text, re.ASCII):
        with contextlib.suppress(ValueError):
            return _number(text)
    return text


def _split(text: str, separator: str) -> list[str]:
    """Return the parts between those separators that stand outside all brackets."""
    parts, depth = [""], 0
    for character in text:
        depth += (character in _OPENERS) - (character in _CLOSERS)
        if character == separator and depth == 0:
            parts.append("")
        else:
            parts[-1] += character
    return parts


def _unbracketed(text: str) -> str:
    """Return the text without a pair of brackets that encloses the whole of it."""
    text = text.strip()
    depths = list(itertools.accumulate((c in _OPENERS) - (c in _CLOSERS) for c in text))
    is_enclosed = len(text) > 1 and depths[-1] == 0 and min(depths[:-1]) > 0
    return text[1:-1].strip() if is_enclosed else text


def named(text: str, known: Mapping[str, type[T]], kind: str, base: type) -> T:
    """Return the object for NAME:VALUE,...,OPTION=VALUE,... An option's value may hold commas.

    NAME is a key of `known`, or file.py:name of a subclass of `base` or of an object of one.
    """
    found, rest = _looked_up(text.strip(), known, kind)
    if isinstance(found, base) and not rest:
        return cast(T, found)
    if not (isinstance(found, type) and issubclass(found, base)):
        raise ValueError(
            f"the {kind} {text.strip()!r} must name a subclass of {base.__name__}, or an object "
            "of one with no options after it"
        )
    parts = _BEFORE_AN_OPTION.split(rest) if rest else []
    has_values = parts and "=" not in parts[0]
    values = [_plain(value) for value in _split(parts.pop(0), ",")] if has_values else []
    options = by_name(map(assignment, parts))
    require_options(found, options)
    try:
        return cast(T, found(*values, **options))
    except TypeError as error:
        if errors.place_of(error):
            raise
        reason = str(error).rpartition("__init__() ")[2]
        reason += f"; {DECIMAL_POINT}" if re.search(r":[-\d]+,\d+$", text) else ""
        advice = ". See `newton-lab list`" if found in known.values() else ""
        raise ValueError(f"cannot read the {kind} {text!r}: {reason}{advice}") from None


def _looked_up(text: str, known: Mapping[str, type], kind: str) -> tuple[object, str]:
    """Return what the name at the head of the text stands for, and the text after its colon."""
    if in_file := re.fullmatch(r"(?is)(.*?\.py(?::[^:]*|$)):?(.*)", text):
        return user_files.load(in_file[1])[2], in_file[2]
    name, _, rest = text.partition(":")
    return look_up(name.strip(), known, kind), rest


def _stop_rule(text: str) -> StopRule:
    """Return the rule for a text in which & binds more tightly than |, and brackets group."""
    if sum(map(text.count, _OPENERS)) != sum(map(text.count, _CLOSERS)):
        raise ValueError(f"the brackets of the stop rule {text!r} do not match")
    for sign, combine in (("|", operator.or_), ("&", operator.and_)):
        if len(parts := _split(text, sign)) > 1:
            if not all(map(str.strip, parts)):
                raise ValueError(f"{sign} needs a stop rule on each side, got {text.strip()!r}")
            return functools.reduce(combine, map(_stop_rule, parts))
    if (inside := _unbracketed(text)) != text.strip():
        return _stop_rule(inside)
    return named(text, STOP_RULES, "stop rule", StopRule)
