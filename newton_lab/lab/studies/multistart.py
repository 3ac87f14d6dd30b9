"""Many seeded starts in a box, and the distinct minima that they reach."""

from collections import Counter
from collections.abc import Sequence
from concurrent.futures import Executor

import attrs
import numpy as np

from newton_lab.core.arrays import Array, Function, MatrixLike, Vector, norm
from newton_lab.core.executors import DaskClient
from newton_lab.core.result import Result
from newton_lab.core.text import counted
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
from newton_lab.lab.studies.notes import settings_of_all
from newton_lab.lab.studies.runs import Method, Plan, Run, bounds_of, carry_out, constraints_of
from newton_lab.lab.studies.study import Study
from newton_lab.lab.tables.results import verdict_cell
from newton_lab.lab.tables.table import Table
from newton_lab.lab.text.cells import Cell
from newton_lab.lab.text.endings import STOP_RULE_MET, stopped_near_minimum
from newton_lab.lab.text.latex import variable
from newton_lab.methods.options import with_common_options

# A run that met its stop rule belongs to a minimum within this multiple of its estimated distance.
# The estimate is a Newton step, which covers only a third of the way to a quartic minimum.
DISTANCE_ESTIMATE_FACTOR = 3.0
# The table quotes no more different errors than this.
MAX_QUOTED_ERRORS = 3


@attrs.frozen(eq=False)
class Minimum:
    """A distinct minimum, and the runs that reached it or met their stop rule near it.

    `x` is the end of the best of them, so it is only approximate if none was a success.
    """

    x: Vector
    fun: float
    runs: tuple[Run, ...] = attrs.field(repr=False)

    @property
    def count(self) -> int:
        """How many runs reached it."""
        return len(self.runs)


@attrs.frozen(eq=False, repr=False, getstate_setstate=False)  # it is pickled as a Study is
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
    rows: list[list[Cell]] = [[_outcome(m), tuple(m.x.tolist()), m.fun, m.count] for m in minima]
    endings = (str(run.result.status) if run.result else "error" for run in astray(runs, minima))
    rows += [[ending, None, None, times] for ending, times in Counter(endings).most_common()]
    table = Table(
        ("outcome", variable("x"), variable("f"), "starts"),
        rows,
        title=describe(function, len(region)),
        notes=[*settings_of_all(runs), *_notes(runs)],
    )
    return Multistart(
        function,
        runs,
        table,
        minima,
        bounds=bounds_of(plans, runs),
        constraints=constraints_of(plans),
    )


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
    """Return the minima, the lowest first. Each is placed by the most accurate of its runs."""
    least_size = np.minimum(1.0, region[:, 1] - region[:, 0])

    def is_same(first: Result, other: Result) -> bool:
        doubt = DISTANCE_ESTIMATE_FACTOR * (_distance(first) + _distance(other))
        allowed = resolution * np.maximum(np.abs(first.x), least_size) + doubt
        return bool(np.all(np.abs(other.x - first.x) <= allowed))

    found = [
        (r, run) for run in runs if (r := run.result) and (r.success or stopped_near_minimum(r))
    ]
    groups: list[tuple[Result, list[Run]]] = []
    for result, run in sorted(found, key=lambda pair: (_distance(pair[0]), pair[0].fun)):
        if matches := [group for group in groups if is_same(group[0], result)]:
            min(matches, key=lambda group: norm(group[0].x - result.x))[1].append(run)
        else:
            groups.append((result, [run]))
    groups.sort(key=lambda group: group[0].fun)
    return tuple(Minimum(first.x, first.fun, tuple(members)) for first, members in groups)


def _distance(result: Result) -> float:
    return result.distance if stopped_near_minimum(result) else 0.0


def astray(runs: Sequence[Run], minima: Sequence[Minimum]) -> list[Run]:
    """Return the runs that belong to none of the minima."""
    arrived = {run for minimum in minima for run in minimum.runs}
    return [run for run in runs if run not in arrived]


def _outcome(minimum: Minimum) -> str:
    best = minimum.runs[0].result
    return "minimum" if best is None or best.success else verdict_cell(best)


def _notes(runs: Sequence[Run]) -> list[str]:
    notes = list(dict.fromkeys(run.error for run in runs if run.error))[:MAX_QUOTED_ERRORS]
    if distances := [r.distance for run in runs if (r := run.result) and stopped_near_minimum(r)]:
        starts, furthest = counted(len(distances), "start"), max(distances)
        notes.append(f"{starts}: {STOP_RULE_MET}, at most about {furthest:.0e} from the minimum")
    return notes
