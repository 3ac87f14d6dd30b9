"""The record of a run."""

import math
from array import array
from collections.abc import Iterator, Mapping, Sequence
from typing import TypeAlias, overload

import attrs
import numpy as np
from numpy.typing import NDArray

from newton_lab.core.arrays import Array, MatrixLike, Vector, VectorLike, seal, sealed
from newton_lab.core.matrix import FullMatrix
from newton_lab.core.text import aligned, html_row
from newton_lab.core.validation import real_array

# Whole steps are kept until they fill this many bytes; later ones keep their scalars only.
RECORD_BYTES = 32_000_000
# Of those, the most for details. A kept matrix needs fresh memory, at about 1 ms for each MB.
DETAIL_BYTES = 1_500_000
# A notebook shows this many steps from each end of a long run.
NOTEBOOK_END_ROWS = 10
_BYTES_BESIDE_VECTORS = 400
_BYTES_BESIDE_DETAILS = 600
_NOT_KEPT = seal(np.empty(0))
_BY_VALUE = attrs.cmp_using(eq=np.array_equal)

DetailsLike: TypeAlias = Mapping[str, VectorLike | MatrixLike | FullMatrix]


class Details(Mapping[str, Array]):
    """Read-only arrays by name, with `numbers` entries in all.

    It takes only what cannot change, and so copies nothing: a tuple of read-only rows is stacked
    when it is read.
    """

    __slots__ = ("_held", "nbytes")

    def __init__(
        self, held: Mapping[str, Array | FullMatrix | tuple[Vector, ...]], numbers: int
    ) -> None:
        self._held = held
        self.nbytes = 8 * numbers + _BYTES_BESIDE_DETAILS * len(held)

    def __getitem__(self, name: str) -> Array:
        return seal(np.asarray(self._held[name]))

    def __iter__(self) -> Iterator[str]:
        return iter(self._held)

    def __len__(self) -> int:
        return len(self._held)

    def __repr__(self) -> str:
        return repr(dict(self))


_NO_DETAILS = Details({}, 0)


def _as_details(details: DetailsLike) -> Mapping[str, Array]:
    if type(details) is Details:
        return details
    if not isinstance(details, Mapping) or not all(isinstance(name, str) for name in details):
        raise TypeError(f"details must map names to arrays, got {details!r:.60}")
    held = {name: seal(real_array(array, f"details[{name!r}]")) for name, array in details.items()}
    return Details(held, sum(array.size for array in held.values())) if held else _NO_DETAILS


@attrs.frozen
class Step:
    """One iteration: it moved by alpha·p and arrived at x, where f is `fun`.

    A strategy names in `method` the method that took the step. A method that holds several points
    gives in `x_spread` and `fun_spread` how far they differ; stop rules then take that as the
    least length and change of the step, so that a pause of the best point does not end the run.
    `details` holds any further arrays by name, such as a quasi-Newton method's "G". They are
    copied, are read-only, and play no part in comparing steps.
    """

    alpha: float
    x: Vector = attrs.field(converter=sealed, eq=_BY_VALUE, hash=False)
    p: Vector = attrs.field(converter=sealed, eq=_BY_VALUE, hash=False)
    fun: float
    method: str = attrs.field(default="", kw_only=True)
    x_spread: float = attrs.field(default=0.0, kw_only=True, repr=False)
    fun_spread: float = attrs.field(default=0.0, kw_only=True, repr=False)
    details: Mapping[str, Array] = attrs.field(
        default=_NO_DETAILS, kw_only=True, repr=False, eq=False, converter=_as_details
    )

    def __getstate__(self) -> dict[str, object]:
        return attrs.asdict(self, recurse=False) | {"details": dict(self.details)}

    def __setstate__(self, state: dict[str, object]) -> None:
        details = _as_details(state.get("details", {}))  # type: ignore[arg-type]  # none in 1.0
        for name, value in (state | {"details": details}).items():
            object.__setattr__(self, name, value)


def detailed_steps(numbers: int, has_callback: bool) -> float:
    """How many steps are worth an array of so many numbers: those recorded, or all if watched."""
    return math.inf if has_callback else 1 + DETAIL_BYTES // (8 * numbers + _BYTES_BESIDE_DETAILS)


def attach(fresh: Step, details: Details) -> Step:
    """Complete a step that nobody else has seen yet, which is far cheaper than a copy."""
    object.__setattr__(fresh, "details", details)
    return fresh


class Recorder:
    """Writes the record of a run. `steps` is the view of it that everyone else gets."""

    def __init__(self, start: VectorLike, start_fun: float) -> None:
        self.whole: list[Step] = []
        self.alphas, self.values, self.lengths = array("d"), array("d"), array("d")
        self.counts = array("q")
        self.methods: list[str] = []
        self.steps = Steps(start, start_fun, self)
        self._step_bytes = 16 * self.steps.start.size + _BYTES_BESIDE_VECTORS
        self._capacity = RECORD_BYTES // self._step_bytes
        self._detail_bytes, self._detail_room = 0, DETAIL_BYTES
        self._roomy = (RECORD_BYTES - DETAIL_BYTES) // self._step_bytes  # so many fit beside them
        self._detailed: list[int] = []

    @property
    def last_gain(self) -> float:
        """How much the last step lowered f; 0 before the first."""
        if len(values := self.values) > 1:
            return values[-2] - values[-1]
        return self.steps.start_fun - values[0] if values else 0.0

    def append(self, step: Step, length: float, counts: tuple[int, int, int]) -> None:
        if (index := len(self.whole)) < self._capacity:
            self.whole.append(step)
            if step.details is not _NO_DETAILS or (index >= self._roomy and self._detailed):
                self._make_room(index)
        self.alphas.append(step.alpha)
        self.values.append(step.fun)
        self.lengths.append(length)
        self.counts.extend(counts)
        self.methods.append(step.method)

    def _make_room(self, index: int) -> None:
        """Details give way to x and p, the latest first, so those kept are the run's first."""
        if nbytes := self.whole[index].details.nbytes:  # type: ignore[attr-defined]
            self._detailed.append(index)
            self._detail_bytes += nbytes
        left = RECORD_BYTES - self._step_bytes * len(self.whole)
        while self._detail_bytes > self._detail_room or self._detail_bytes > left:
            step = self.whole[latest := self._detailed.pop()]
            self.whole[latest] = attrs.evolve(step, details=_NO_DETAILS)
            self._detail_bytes -= step.details.nbytes  # type: ignore[attr-defined]
            self._detail_room = self._detail_bytes


class Steps(Sequence[Step]):
    """The steps of a run, with its start beside them.

    Past 32 MB of vectors only scalars are kept: those steps have an empty x and p. Details
    are kept from the first step on, up to 1.5 MB, in the room that x and p leave.
    """

    _counts: Sequence[int] = ()  # a record pickled by version 1.0 has none

    def __init__(
        self, start: VectorLike, start_fun: float, recorder: Recorder | None = None
    ) -> None:
        self.start: Vector = sealed(start)
        self.start_fun: float = start_fun
        recorder = recorder or Recorder(self.start, start_fun)
        self._whole, self._methods, self._counts = recorder.whole, recorder.methods, recorder.counts
        self._alphas, self._values = recorder.alphas, recorder.values
        self._lengths = recorder.lengths

    @property
    def is_complete(self) -> bool:
        """Whether every step still has its vectors."""
        return len(self._whole) == len(self)

    @property
    def points(self) -> Array:
        """The start, then each x that was kept, one a row."""
        return np.array([self.start, *(step.x for step in self._whole)])

    @property
    def values(self) -> Vector:
        """f at the start, then after each step."""
        return np.concatenate([[self.start_fun], self._values])

    @property
    def alphas(self) -> Vector:
        """The alpha of each step."""
        return np.array(self._alphas)

    @property
    def lengths(self) -> Vector:
        """‖Δx‖ of each step."""
        return np.array(self._lengths)

    @property
    def evaluations(self) -> NDArray[np.int64]:
        """A row a step: the calls of f, of the gradient and of the Hessian made by its end."""
        return np.array(self._counts, dtype=np.int64).reshape(-1, 3)

    def __len__(self) -> int:
        return len(self._alphas)

    @overload
    def __getitem__(self, index: int) -> Step: ...
    @overload
    def __getitem__(self, index: slice) -> list[Step]: ...
    def __getitem__(self, index: int | slice) -> Step | list[Step]:
        if isinstance(index, slice):
            return [self[k] for k in range(len(self))[index]]
        if 0 <= index < len(self._whole):
            return self._whole[index]
        if not -len(self) <= index < len(self):
            raise IndexError(f"no step {index} in a run of {len(self)} steps")
        k = index % len(self)
        if k < len(self._whole):
            return self._whole[k]
        return Step(self._alphas[k], _NOT_KEPT, _NOT_KEPT, self._values[k], method=self._methods[k])

    def __repr__(self) -> str:
        return f"<Steps: {len(self)} from {format_vector(self.start, 'g')}>"

    def __str__(self) -> str:
        rows = self._rows(range(len(self)))
        return "\n".join(aligned(rows, [True] * len(rows[0])))

    def _repr_html_(self) -> str:
        """Return the table for a notebook, without the middle of a long run."""
        shown, end = range(len(self)), NOTEBOOK_END_ROWS
        is_long = len(self) > 3 * end
        header, *rows = self._rows([*shown[:end], *shown[-end:]] if is_long else shown)
        if is_long:
            rows.insert(end, ["..."] * len(header))
        lines = [html_row(header, "th"), *(html_row(row, "td") for row in rows)]
        return "\n".join(["<table>", *lines, "</table>"])

    def _rows(self, indices: Sequence[int]) -> list[list[str]]:
        rows = [["k", "alpha", "x", "p", "f(x)", "method"]]
        for k in indices:
            step = self[k]
            x, p = format_vector(step.x, "z.7f"), format_vector(step.p, "z.7f")
            rows.append([str(k), f"{step.alpha:z.7f}", x, p, f"{step.fun:z.7f}", step.method])
        return rows if any(self._methods) else [row[:-1] for row in rows]


def format_vector(vector: Vector, spec: str, most: int = 8) -> str:
    """(a, b, ...), cut after `most` entries."""
    entries = [format(entry, spec) for entry in vector[:most]]
    return f"({', '.join(entries + ['...'] * (vector.size > most))})"
