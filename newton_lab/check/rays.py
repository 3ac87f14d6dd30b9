"""How f rises along a direction, asked at several step sizes."""

import enum
import functools
import math
from typing import NamedTuple

import attrs
import numpy as np

from newton_lab.core.arrays import Array, Mask, Vector, every, generic_direction, largest, norm
from newton_lab.models.measure import REAL_PART, Quadratic, Site, Source, fitted_moves

# Each step is this many times the last, so a parabola rises 64 times as much.
FURTHER = 8.0
# A rise within this part of the model's has a power of 1.9 to 2.1.
MISFIT = 0.2
# A rise that grows with a lower power than these is a kink, and a jump.
KINK_POWER, JUMP_POWER = 1.5, 0.5
# Beyond this part of x's size a smooth f may well grow more slowly than a parabola.
LOCAL = 0.02
# A difference of a few values counts if it is this many times their noise.
SIGNIFICANT = 4.0
# A doubtful axis is followed from where f has risen by the test's amount, or this many times it.
LOOSE_FIT = 1e3


class Texture(enum.Enum):
    """What f is like at the scale of a difference."""

    SMOOTH = enum.auto()
    KINK = enum.auto()
    KINK_OR_NOISE = enum.auto()
    WALL = enum.auto()
    EDGE = enum.auto()
    OTHER_SLOPE = enum.auto()
    OTHER_BEND = enum.auto()

    @property
    def is_kink(self) -> bool:
        return self in (Texture.KINK, Texture.KINK_OR_NOISE)

    @property
    def is_rough(self) -> bool:
        return self.is_kink or self in (Texture.WALL, Texture.EDGE)

    @property
    def may_be_noise(self) -> bool:
        return self not in (Texture.SMOOTH, Texture.KINK, Texture.OTHER_BEND)


class Doubts(NamedTuple):
    """The axes that passed a test; and along each other one, a move that changes f by `rise`.

    `decrease` is what the firm axes have still to gain.
    """

    firm: Array
    moves: Array
    rise: float
    decrease: float

    def across(self, move: Vector, sizes: Vector) -> Array:
        """The axes at right angles to this mix of the moves, so that they keep its distance."""
        overlaps = (self.moves / sizes) @ (move / sizes)
        rest = np.linalg.svd(overlaps[None])[2][1:] @ self.moves / math.sqrt(2 * self.rise)
        return np.vstack([self.firm, rest])

    def stiffer(self, move: Vector, sizes: Vector) -> Array:
        """The firm axes, and the moves that are too short to be a real part of this one."""
        is_short = np.abs(self.moves / sizes).max(axis=1) < REAL_PART * largest(move / sizes)
        return np.vstack([self.firm, self.moves[is_short] / math.sqrt(2 * self.rise)])


@attrs.frozen(eq=False, slots=False)
class FarTest:
    """The test of a model on principal axes, where it says that f has risen by `rise`."""

    site: Site
    model: Quadratic
    rise: float

    @functools.cached_property
    def in_reach(self) -> Mask:
        """The axes that rise so far within the longest step.

        A direction with no curvature may lie beside the longest axis, which then rises by itself.
        """
        axes, is_curved = self.model.axes, self.model.bends > 1 - MISFIT
        is_curved[0] &= math.isclose(self.model.bends.min(), 1)
        lengths = self.site.lengths(axes) * math.sqrt(2 * self.rise)
        return (lengths <= self.site.longest(axes)) & is_curved

    @property
    def holds(self) -> bool:
        return every(self.in_reach) and self._holds_jointly

    @property
    def holds_on_longest(self) -> bool:
        """A chord of a curved valley has errors that can cancel in the sum, but not alone."""
        mix = np.eye(1, len(self.model.axes)) * math.sqrt(2 * self.rise)
        return bool(self._fits(mix, self.site.changes(mix @ self.model.axes))[0])

    def texture(self) -> Texture:
        """Why the test may have failed."""
        site = self.site
        shape = Texture.SMOOTH if self.in_reach.all() else generic_texture(site)
        if shape is not Texture.SMOOTH or not self.in_reach.any() or self._holds_jointly:
            return shape
        near = site._replace(rise=max(site.rise, self.rise / FURTHER**2))
        axis = self._joint @ self.model.axes / norm(self._joint)
        return _texture(near, axis, is_known=site.source is Source.HESSIAN)

    def doubts(self, least_rise: float) -> Doubts:
        axes, rise = self.model.axes, max(self.rise, least_rise)
        asked = np.flatnonzero(~self.in_reach | (not self._holds_jointly))
        site = self.site._replace(rise=rise)
        level = _level_moves(site, axes[asked], self.in_reach[asked])
        moves, changes = level or fitted_moves(site, axes[asked], LOOSE_FIT)
        multiples = self.site.lengths(moves) / self.site.lengths(axes[asked])
        fits = self._fits(np.eye(len(axes))[asked] * multiples[:, None], changes)
        fails = ~(fits & self.in_reach[asked])
        downhill = np.where(changes[0] <= changes[1], 1.0, -1.0)[:, None] * moves
        order = np.argsort(changes.min(axis=0)[fails])
        firm, slopes = (np.delete(rows, asked[fails], axis=0) for rows in (axes, self.model.slopes))
        return Doubts(firm, downhill[fails][order], rise, float(slopes @ slopes) / 2)

    @functools.cached_property
    def _joint(self) -> Vector:
        """Those axes mixed nearly alike: one that misbehaves then shows in the sum."""
        generic = generic_direction(len(self.model.axes))
        return (np.sign(generic) + generic) / 2 * self.in_reach

    @functools.cached_property
    def _holds_jointly(self) -> bool:
        mix = self._joint[None] * math.sqrt(2 * self.rise)
        move = mix @ self.model.axes
        if not mix.any() or self.site.evaluator.box.room(self.site.x, move)[0] < 1:
            return False
        return bool(self._fits(mix, self.site.changes(move))[0])

    def _fits(self, mixes: Array, changes: Array) -> Mask:
        squares, (up, down) = mixes * mixes, changes
        even = (up + down) / 2 - squares @ self.model.bends / 2
        odd = (up - down) / 2 - mixes @ self.model.slopes
        return np.asarray(np.maximum(np.abs(even), np.abs(odd)) <= MISFIT * squares.max(axis=1) / 2)


def _level_moves(site: Site, axes: Array, in_reach: Mask) -> tuple[Array, Array] | None:
    """Where f is level over a mix of several longest moves, each need not be asked."""
    if len(axes) <= 2 or in_reach.any():
        return None
    moves = axes * (site.longest(axes) / site.lengths(axes))[:, None]
    mix = generic_direction(len(axes))[None] @ moves / len(axes)
    is_level = largest(site.changes(mix)) * len(axes) ** 2 < site.rise
    return (moves, np.zeros((2, len(axes)))) if is_level else None


def generic_texture(site: Site) -> Texture:
    return _texture(site, generic_direction(site.x.size) * site.spans)


def _texture(site: Site, axis: Vector, is_known: bool = False) -> Texture:
    """What f is like along an axis, and whether a supplied gradient has its slope.

    `is_known` says that a model has f rise by t²/2 along it, which is then compared too.
    """
    (move,), changes = fitted_moves(site, axis[None])
    length, longest = float(site.lengths(move)), min(LOCAL, site.longest(axis[None])[0])
    multiples = [m for m in (FURTHER, FURTHER**2) if m * length <= longest]
    changes = np.hstack([changes, site.changes(np.outer(multiples, move))])
    if not np.isfinite(changes[:, :2]).all():
        ends = site.evaluator.box.move(site.x, np.outer([1, -1, FURTHER, -FURTHER], move))
        return Texture.EDGE if any(map(site.evaluator.is_undefined, ends)) else Texture.WALL
    rises, slopes = np.abs(changes[0] + changes[1]) / 2, (changes[0] - changes[1]) / 2
    noise = SIGNIFICANT * site.noise
    shape = _by_powers(np.log(rises[1:] / rises[:-1])[rises[:-1] > noise] / math.log(FURTHER))
    if shape is not Texture.SMOOTH:
        return shape
    if site.gradient and multiples:
        cubic = abs(slopes[1] / FURTHER - slopes[0]) / FURTHER
        given = site.masked(site.gradient(site.x)) @ move
        if not abs(slopes[0] - given) <= MISFIT * rises[0] + noise + cubic:
            return Texture.OTHER_SLOPE
    expected = (length / site.lengths(axis)) ** 2 / 2
    is_other = is_known and abs(rises[0] - expected) > MISFIT * expected + noise
    return Texture.OTHER_BEND if is_other else Texture.SMOOTH


def _by_powers(powers: Vector) -> Texture:
    """A first power above 2 may be a kink just within the first step, which the second shows."""
    if not powers.size or abs(powers[0] - 2) < MISFIT / 2 or not powers.min() < KINK_POWER:
        return Texture.SMOOTH
    if powers.size > 1 and largest(powers - 1) < MISFIT:
        return Texture.KINK
    return Texture.WALL if powers.min() < JUMP_POWER else Texture.KINK_OR_NOISE
