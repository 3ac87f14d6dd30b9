"""Many seeded starts in a box, and the distinct minima that they reach."""

from collections import Counter
from collections.abc import Sequence
from concurrent.futures import Executor

import attrs
import numpy as np

from newton_lab.core.arrays import Array, Function, MatrixLike, Vector
from newton_lab.core.executors import DaskClient
from newton_lab.core.validation import as_point, require_count, require_positive
from newton_lab.lab.formula.formula import as_function
from newton_lab.lab.formula.titles import describe
from newton_lab.lab.studies.limits import (
    allowed_part,
    as_region,
    library_bounds,
    limits_of,
    reusable,
)
from newton_lab.lab.studies.runs import Method, Plan, Run, bounds_of, carry_out
from newton_lab.lab.studies.study import Study
from newton_lab.lab.tables.table import Table
from newton_lab.lab.text.cells import Cell
from newton_lab.lab.text.latex import variable
from newton_lab.methods.options import with_common_options


@attrs.frozen(eq=False)
class Minimum:
    """A distinct minimum, and the runs that reached it."""

    x: Vector
    fun: float
    runs: tuple[Run, ...] = attrs.field(repr=False)

    @property
    def count(self) -> int:
        """How many runs reached it."""
        return len(self.runs)


@attrs.frozen(eq=False, getstate_setstate=False)  # it is pickled as a Study is
class Multistart(Study):
    """A study whose table lists `minima`, the lowest first, and then the failures by kind."""

    minima: tuple[Minimum, ...]


@with_common_options
def multistart(
    function: Function | str,
    box: MatrixLike,
    *,
    count: int | Sequence[int] = 50,
    seed: int = 0,
    method: Method | None = None,
    resolution: float = 1e-3,
    executor: Executor | DaskClient | None = None,
    **options: object,
) -> Multistart:
    """Minimise from `count` uniform starts in `box`, a (low, high) for each variable.

    A count for each variable, such as (40, 30), puts the starts on a grid instead, in the middles
    of its cells. Runs may leave the box, unless `bounds=box`; starts keep within any `bounds`.
    Minima are one if they differ by less than `resolution` times the larger of |x| and 1, or of
    the box's side if that is below 1.
    """
    function, region, options = as_function(function), as_region(box), reusable(options)
    require_positive("resolution", resolution)
    limits = limits_of(library_bounds(method, options), len(region))
    starts = _starts(allowed_part(region, limits), count, require_count("seed", seed, least=0))
    plans = [
        Plan(f"start {k}", method, function, as_point(x), options) for k, x in enumerate(starts)
    ]
    runs = carry_out(plans, executor, "multistart")
    minima = _distinct(runs, region, resolution)
    rows: list[list[Cell]] = [["minimum", tuple(m.x.tolist()), m.fun, m.count] for m in minima]
    endings = (str(run.result.status) if run.result else "error" for run in runs if not run.success)
    rows += [[ending, None, None, times] for ending, times in Counter(endings).most_common()]
    table = Table(
        ("outcome", variable("x"), variable("f"), "starts"),
        rows,
        title=describe(function, len(region)),
        notes=list(dict.fromkeys(run.error for run in runs if run.error))[:3],
    )
    return Multistart(function, runs, table, minima, bounds=bounds_of(plans, runs))


def _starts(box: Array, count: int | Sequence[int], seed: int) -> Array:
    if isinstance(count, str) or not isinstance(count, Sequence):
        shape = (require_count("count", count), len(box))
        return np.random.default_rng(seed).uniform(box[:, 0], box[:, 1], size=shape)
    if len(count) != len(box):
        raise ValueError(f"a grid needs a count for each of {len(box)} variables, got {count}")
    middles = [
        low + (high - low) * (np.arange(require_count("count", cells)) + 0.5) / cells
        for (low, high), cells in zip(box, count, strict=True)
    ]
    return np.stack(np.meshgrid(*middles, indexing="ij"), axis=-1).reshape(-1, len(box))


def _distinct(runs: tuple[Run, ...], region: Array, resolution: float) -> tuple[Minimum, ...]:
    least_size = np.minimum(1.0, region[:, 1] - region[:, 0])
    found = [(run.result, run) for run in runs if run.result and run.success]
    groups: list[tuple[Vector, float, list[Run]]] = []
    for result, run in sorted(found, key=lambda pair: pair[0].fun):
        for x, _, members in groups:
            if np.all(np.abs(result.x - x) <= resolution * np.maximum(np.abs(x), least_size)):
                members.append(run)
                break
        else:
            groups.append((result.x, result.fun, [run]))
    return tuple(Minimum(x, fun, tuple(members)) for x, fun, members in groups)
