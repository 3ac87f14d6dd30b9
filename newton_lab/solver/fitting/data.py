"""The measurements of a fit: x, y and their standard deviations, checked and without masks."""

import enum
from collections.abc import Iterable, Mapping, Sequence
from typing import Protocol, TypeAlias, cast

import attrs
import numpy as np

from newton_lab.core.arrays import Array, Mask, Vector, seal
from newton_lab.core.validation import real_array

# A message names no more rows than this.
MOST_NAMED_ROWS = 5


class SupportsArray(Protocol):
    """An object that NumPy can read as an array, such as a pandas series or data frame."""

    def __array__(self) -> object: ...


Column: TypeAlias = SupportsArray | Sequence[float]
Columns: TypeAlias = Column | Sequence[Column] | Mapping[str, Column]
Deviations: TypeAlias = float | Columns | Sequence[float | Column] | Mapping[str, float | Column]


class Form(enum.StrEnum):
    """The form in which the user gave x. The model gets x in the same form."""

    VECTOR = enum.auto()
    ROWS = enum.auto()  # an array with a row for each point
    COLUMNS = enum.auto()  # a sequence of columns
    NAMED = enum.auto()  # a mapping or a data frame


@attrs.frozen
class Layout:
    """The form of x, with a name for each of its columns."""

    form: Form
    names: tuple[str, ...]

    def arranged(self, columns: Array) -> object:
        """Return the model's first argument, given an array with a row for each column of x."""
        if self.form is Form.NAMED:
            return dict(zip(self.names, columns, strict=True))
        return {Form.VECTOR: columns[0], Form.ROWS: columns.T, Form.COLUMNS: columns}[self.form]

    def read(self, x: object) -> tuple[Array, tuple[int, ...]]:
        """Return new points with a row for each column of x, and the shape of their values."""
        if self.form is Form.VECTOR:
            parts = [real_array(x, "x")]
        elif self.form is Form.ROWS:
            parts = list(np.moveaxis(np.atleast_1d(real_array(x, "x")), -1, 0))
        else:
            parts = [real_array(part, "x") for part in self.parts(x, "x")]
        if len(parts) != len(self.names):
            raise ValueError(
                f"x must have {len(self.names)} columns in the same form as in the fit, "
                f"but has {len(parts)}"
            )
        stacked = np.array(np.broadcast_arrays(*parts))
        return stacked.reshape(len(parts), -1), stacked.shape[1:]

    def parts(self, x: object, name: str) -> list[object]:
        """Return the columns of something that has the form of x, with their masks."""
        if self.form is Form.VECTOR:
            return [x]
        if self.form is Form.NAMED:
            given = _by_name(x) or {}
            if missing := [column for column in self.names if column not in given]:
                raise ValueError(f"{name} must have columns by name, and lacks {missing[0]!r}")
            return [given[column] for column in self.names]
        if self.form is Form.ROWS and len(_shape(x)) == 2:
            return list(np.asanyarray(x).T)
        return list(x) if isinstance(x, Iterable) else [x]


@attrs.frozen(eq=False)
class Data:
    """The points that a fit uses. `x` and `x_sigma` have a row for each column of the user's x."""

    layout: Layout
    x: Array
    y: Vector
    sigma: Vector | None
    x_sigma: Array | None
    y_name: str
    masked_rows: tuple[int, ...]

    @property
    def weighted_y(self) -> Vector:
        """Return y in the units of the residuals."""
        return self.y if self.sigma is None else self.y / self.sigma


def as_data(x: object, y: object, sigma: object, x_sigma: object, x_name: str) -> Data:
    """Return the checked data without the masked points. `x_name` serves if x has no name."""
    size = _vector(y, "y").size
    layout = _layout_of(x, size, x_name)
    columns = _labelled(layout, layout.parts(x, "x"), "x")
    sigmas = {} if sigma is None else {"sigma": sigma}
    x_sigmas = _x_deviations(layout, x_sigma)
    if x_sigmas and not sigmas:
        raise ValueError("x_sigma needs sigma too: the errors in x are weighed against those in y")

    given = {"y": y, **columns, **sigmas, **x_sigmas}
    arrays = {
        name: _column(values, name, size, may_be_scalar=name in sigmas | x_sigmas)
        for name, values in given.items()
    }
    is_kept = np.ones(size, dtype=bool)
    for values in given.values():
        if isinstance(values, np.ma.MaskedArray):
            is_kept &= ~np.ma.getmaskarray(values).ravel()
    if not is_kept.any():
        raise ValueError(
            f"there is nothing to fit: {'all points are masked' if size else 'y is empty'}"
        )
    for name, array in arrays.items():
        advice = "Correct such points, or mask them with numpy.ma.masked_invalid to leave them out"
        _refuse(~np.isfinite(array) & is_kept, f"{name} is NaN or infinite", advice)
        if name in sigmas:
            _refuse((array <= 0) & is_kept, "sigma is not positive", "It is a standard deviation")
        if name in x_sigmas:
            _refuse((array < 0) & is_kept, f"{name} is negative", "It is a standard deviation")

    def kept(names: Iterable[str]) -> Array:
        return seal(np.array([arrays[name][is_kept] for name in names]))

    return Data(
        layout,
        x=kept(columns),
        y=kept(["y"])[0],
        sigma=kept(sigmas)[0] if sigmas else None,
        x_sigma=kept(x_sigmas) if x_sigmas else None,
        y_name=_own_name(y, "y"),
        masked_rows=tuple(np.flatnonzero(~is_kept).tolist()),
    )


def first_rows(rows: Sequence[int], noun: str = "row") -> str:
    """Return the first rows of a list in words, as in "rows 3, 7 and 12"."""
    words = [str(row) for row in rows[:MOST_NAMED_ROWS]]
    if len(rows) > MOST_NAMED_ROWS:
        words.append(f"{len(rows) - MOST_NAMED_ROWS:,} more")
    return f"{noun}s {', '.join(words[:-1])} and {words[-1]}" if words[1:] else f"{noun} {words[0]}"


def _refuse(is_wrong: Mask, fault: str, advice: str) -> None:
    if is_wrong.any():
        rows = first_rows(np.flatnonzero(is_wrong).tolist())
        raise ValueError(f"{fault} in {rows} (counted from 0). {advice}.")


def _layout_of(x: object, size: int, name: str) -> Layout:
    if (named := _by_name(x)) is not None:
        if not named:
            raise ValueError("x has no column")
        return Layout(Form.NAMED, tuple(named))
    shape = _shape(x)
    if len(shape) < 2:
        return Layout(Form.VECTOR, (_own_name(x, name),))
    if len(shape) > 2:
        raise ValueError(f"x must have one or two dimensions, got the shape {shape}")
    # Only the type can decide if the shape is square, or if neither side has y's length.
    is_by_rows = shape[0] == size
    if is_by_rows == (shape[1] == size):
        is_by_rows = not isinstance(x, tuple) and shape[0] >= shape[1]
    form, count = (Form.ROWS, shape[1]) if is_by_rows else (Form.COLUMNS, shape[0])
    return Layout(form, tuple(f"{name}[{index}]" for index in range(count)))


def _shape(x: object) -> tuple[int, ...]:
    """Return the shape of an array, or the one that the first entry of a sequence suggests."""
    if isinstance(x, list | tuple) and x:
        return (len(x), *_shape(x[0]))
    return np.shape(cast(Array, x))


def _by_name(x: object) -> dict[str, object] | None:
    """Return the columns of a mapping or a data frame, and None for anything else."""
    if isinstance(x, Mapping):
        return dict(x)
    if hasattr(x, "columns"):
        return {name: cast(Mapping[str, object], x)[name] for name in x.columns}
    return None


def _own_name(values: object, default: str) -> str:
    name = getattr(values, "name", None)  # a pandas series has one
    return name if isinstance(name, str) else default


def _labelled(layout: Layout, parts: list[object], name: str) -> dict[str, object]:
    """Return the columns under the names by which messages call them."""
    if layout.form is Form.VECTOR:
        return {name: parts[0]}
    keys = map(repr, layout.names) if layout.form is Form.NAMED else range(len(parts))
    return {f"column {key} of {name}": part for key, part in zip(keys, parts, strict=True)}


def _x_deviations(layout: Layout, x_sigma: object) -> dict[str, object]:
    if x_sigma is None:
        return {}
    count, is_scalar = len(layout.names), not isinstance(x_sigma, Iterable)
    parts = [x_sigma] * count if is_scalar else layout.parts(x_sigma, "x_sigma")
    if len(parts) != count:
        raise ValueError(
            f"x_sigma must have the form of x, or one number for each of its {count} columns"
        )
    return _labelled(layout, parts, "x_sigma")


def _vector(values: object, name: str) -> Vector:
    array = real_array(values, name)
    if array.ndim == 0 or array.shape[1:] not in ((), (1,)):
        raise ValueError(f"{name} must have one number for each point, got the shape {array.shape}")
    return array.ravel()


def _column(values: object, name: str, size: int, *, may_be_scalar: bool) -> Vector:
    if may_be_scalar and not _shape(values):
        return np.full(size, real_array(values, name))
    array = _vector(values, name)
    if array.size != size:
        unmatched = first_rows(range(*sorted((array.size, size))))
        raise ValueError(
            f"{name} has {array.size} rows and y has {size}: "
            f"{name if array.size < size else 'y'} lacks {unmatched} (counted from 0)"
        )
    return array
