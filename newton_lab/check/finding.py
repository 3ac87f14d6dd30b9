"""What the end check is told, and what it finds."""

from collections.abc import Callable

import attrs

from newton_lab.core.arrays import Array, Vector
from newton_lab.core.status import Verdict
from newton_lab.models.measure import Quadratic, Site, Source


@attrs.frozen(kw_only=True, eq=False)
class Guide:
    """What a run knows. It guides where the check looks, and is never evidence.

    `gain` is how far f has fallen since `origin`. f is guessed to rise by t²/2 along each of `axes`,
    and to be within `promise` of its minimum. `is_enough(step, gain)` may ask for more accuracy
    than a success needs. `search(point, sizes)` descends without derivatives, as beside a wall.
    """

    gain: float | None = None
    origin: Vector | None = None
    sizes: Vector | None = None
    axes: Array | None = None
    inverse: Callable[[Vector], Vector] | None = None
    units: Vector | None = None
    drift: Vector | None = None
    is_vanishing: bool = False
    source: Source = Source.HESSIAN
    is_noisy: bool = False
    is_rough: bool = False
    is_whole: bool = False
    doubts_gradient: bool = True
    is_enough: Callable[[Vector, float], bool] | None = None
    search: Callable[[Vector, Vector, float], Vector] | None = None


@attrs.frozen(kw_only=True, eq=False)
class Finding:
    """What was measured at x, and any `lower` point that turned up.

    `noise` is 0 unless it had to be measured. `source` is the best evidence that agreed with f.
    `is_rough` says that f has a kink, a jump or a wall at x.
    """

    site: Site
    verdict: Verdict
    noise: float
    is_noisy: bool
    model: Quadratic | None = None
    lower: Vector | None = None
    is_rough: bool = False
