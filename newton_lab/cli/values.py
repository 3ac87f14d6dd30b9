"""From the text of a flag to the object that it stands for."""

import contextlib
import functools
import math
import operator
import re
from collections.abc import Collection, Mapping
from typing import TypeVar

from newton_lab.core.arrays import Vector
from newton_lab.core.validation import as_point, look_up
from newton_lab.evaluation.differences import DIFFERENCES
from newton_lab.lab.formula.formula import Formula
from newton_lab.run.stop import GradientNorm, StepLength, StopRule, TargetValue, ValueChange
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
    plain = re.sub(r"(?<=[)\]])\s*\^?[TТᵀ]$", "", text.strip()).translate(_AS_IN_ASCII)
    if re.search(r"\d,\d", plain) and re.search(r";|[\d,]\s+[-+.\d]", plain):
        raise ValueError(f"{name} {text.strip()!r} is ambiguous: {DECIMAL_POINT}")
    # A bracket at either end may also be a number's own, as in (1, sqrt(2)).
    for inside in (plain.strip("()[] "), plain, plain[1:-1] if plain[:1] in "([" else ""):
        try:
            numbers = [_number(part) for part in re.split(r"\s*[,;]\s*|\s+", inside.strip())]
        except ValueError:
            continue
        return as_point(numbers, name)
    raise ValueError(f"{name} must be numbers such as -1.2,1, got {text.strip()!r}")


def limits(text: str) -> tuple[float | None, float | None]:
    """LOW,HIGH for --bounds, where none, inf or nothing at all is no limit."""
    inside = text.strip()
    if inside[:1] in ("(", "[") and inside[-1:] in (")", "]"):
        inside = inside[1:-1].strip()
    parts = re.split(r"\s*[,;]\s*|\s+", inside.replace("∞", "inf"))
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
        return named(text, LINE_SEARCHES, "line search")
    if name == "differences":
        return named(text, DIFFERENCES, "differences")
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
    return dict(map(assignment, parts))


def with_advice(message: str) -> str:
    """The library refuses a list where it wants a number, but cannot know how that was typed."""
    if re.search(r"must be a (real|whole) number, got \[[-+.e\d, ]+\]$", message):
        return f"{message}. Commas make a list: {DECIMAL_POINT}, and part --values by spaces"
    return message


def _plain(text: str) -> object:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if ";" in text:
        return [_plain(row) for row in text.split(";")]
    if "," in text:
        return [_plain(entry.strip()) for entry in text.strip("()[] ").split(",")]
    for convert in (int, float):
        with contextlib.suppress(ValueError):
            return convert(text.translate(_AS_IN_ASCII))
    return text


def named(text: str, known: Mapping[str, type[T]], kind: str) -> T:
    """NAME:VALUE,...,OPTION=VALUE,... where the value of an option may hold commas itself."""
    name, _, rest = text.partition(":")
    cls = look_up(name.strip(), known, kind)
    parts = _BEFORE_AN_OPTION.split(rest) if rest else []
    values = (
        [_plain(v.strip()) for v in parts.pop(0).split(",")]
        if parts and "=" not in parts[0]
        else []
    )
    options = dict(map(assignment, parts))
    require_options(cls, options)
    try:
        return cls(*values, **options)
    except TypeError as error:
        reason = str(error).rpartition("__init__() ")[2]
        reason += f"; {DECIMAL_POINT}" if re.search(r":[-\d]+,\d+$", text) else ""
        raise ValueError(
            f"cannot read the {kind} {text!r}: {reason}. See `newton-lab list`"
        ) from None


def _stop_rule(text: str) -> StopRule:
    """& binds more tightly than |, as in Python."""

    def conjunction(part: str) -> StopRule:
        rules = [named(rule, STOP_RULES, "stop rule") for rule in part.split("&")]
        return functools.reduce(operator.and_, rules)

    return functools.reduce(operator.or_, map(conjunction, text.split("|")))
