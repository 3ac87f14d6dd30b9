"""What the reports print, read from figures.json, which credits them."""

import functools
import json
from importlib import resources
from typing import Literal

import attrs

Numbers = tuple[float, ...]


@attrs.frozen(kw_only=True)
class Figure:
    """One published run: its iteration table in `rows`, or its count in `printed`.

    A row is alpha, x, p, f(x). `printed` is None where the report says that it did not converge.
    """

    table: str
    method: str
    function: str
    start: Numbers | None
    interval: tuple[float, float] | None = None
    rows: tuple[Numbers, ...] = ()
    printed: int | None = None
    corrected: int | None = None
    expect: Literal["exact", "misprint", "rounding-sensitive", "unknown-settings"] = "exact"
    slow: bool = False
    step: float | None = None
    shrink: float | None = None
    line_search: str | None = None
    x: Numbers | None = None
    f: float | None = None


@functools.cache
def figures() -> tuple[Figure, ...]:
    text = resources.files(__package__).joinpath("figures.json").read_text(encoding="utf-8")
    data = json.loads(text)
    entries = [{"table": entry.pop("id"), **entry} for entry in data["iteration_tables"]]
    return tuple(
        Figure(**{key: _frozen(value) for key, value in entry.items()})  # type: ignore[arg-type]
        for entry in entries + data["counts"]
    )


def _frozen(value: object) -> object:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value
