"""What the end check is told, and what it finds."""

from collections.abc import Callable
from typing import NamedTuple

from newton_lab.core.arrays import Array, Vector
from newton_lab.core.status import Verdict
from newton_lab.models.descent import Model
from newton_lab.models.measure import Quadratic, Site, Source


class Guide(NamedTuple):
    """What a run knows. It guides where the check looks, and is never evidence."""

    gain: float = 0.0
    """How far f has fallen since `origin`."""
    origin: Vector | None = None
    sizes: Vector | None = None
    axes: Array | None = None
    """f is guessed to rise by t²/2 along each row."""
    model: Model | None = None
    drift: Vector | None = None
    """The way that x has gone lately."""
    source: Source = Source.HESSIAN
    is_vanishing: bool = False
    """f seems to tend to zero."""
    is_noisy: bool = False
    first_noise: float = 0.0
    """That at `origin`, if it has been measured."""
    is_rough: bool = False
    is_whole: bool = False
    """Measure along an axis for each variable, whatever that costs."""
    doubts_gradient: bool = True
    is_enough: Callable[[Vector, float], bool] | None = None
    """For a run that goes on from a lower point: whether a step and its gain are negligible."""
    search: Callable[[Vector, Vector, float], Vector] | None = None
    """Descends by values alone from a point, given the sizes and the gain that is negligible."""


class Finding(NamedTuple):
    """What was measured at `site.x`, and any `lower` point that turned up.

    `noise` is 0 unless it had to be measured. `is_rough` says that f has a kink or a wall there.
    """

    site: Site
    verdict: Verdict
    noise: float
    model: Quadratic | None = None
    lower: Vector | None = None
    is_rough: bool = False
