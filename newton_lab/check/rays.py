"""How f rises along a direction, asked at several step sizes."""

import enum
import math
from typing import NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray

from newton_lab.core.arrays import Array, Vector, generic_direction, largest
from newton_lab.models.measure import LONGEST_STEP, Quadratic, Site, Source, fitted_moves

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


class Texture(enum.Enum):
    SMOOTH = enum.auto()
    KINK = enum.auto()
    KINK_OR_NOISE = enum.auto()
    WALL = enum.auto()
    EDGE = enum.auto()
    OTHER_SLOPE = enum.auto()
    OTHER_BEND = enum.auto()

    @property
    def is_rough(self) -> bool:
        return self.is_kink or self in (Texture.WALL, Texture.EDGE)

    @property
    def is_kink(self) -> bool:
        return self in (Texture.KINK, Texture.KINK_OR_NOISE)


class Doubts(NamedTuple):
    """The axes that passed a test, and for each of the others a move over which f changed."""

    firm: Array
    moves: Array
    rise: float

    def across(self, move: Vector, sizes: Vector) -> Array:
        """The axes that span all but this mix of the moves."""
        mix = np.linalg.lstsq((self.moves / sizes).T, move / sizes)[0]
        rest = np.linalg.svd(mix[None])[2][1:] @ self.moves / math.sqrt(2 * self.rise)
        return np.vstack([self.firm, rest])


class FarTest(NamedTuple):
    """The test of a model on principal axes, where it says that f has risen by `rise`."""

    site: Site
    model: Quadratic
    rise: float

    @property
    def in_reach(self) -> NDArray[np.bool_]:
        """The axes that rise so far within the longest step."""
        lengths = self.site.lengths(self.model.axes) * math.sqrt(2 * self.rise)
        return (lengths <= LONGEST_STEP) & (self.model.bends > 1 - MISFIT)

    @property
    def joint(self) -> Vector:
        """All those axes mixed alike: one that misbehaves then shows in the sum."""
        generic = generic_direction(len(self.model.axes))
        return (np.sign(generic) + generic) / 2 * self.in_reach

    def holds(self) -> bool:
        return bool(self.in_reach.all()) and self.holds_jointly()

    def texture(self) -> Texture:
        """Why the test may have failed."""
        site, count = self.site, int(self.in_reach.sum())
        shape = Texture.SMOOTH if self.in_reach.all() else generic_texture(site)
        if shape is not Texture.SMOOTH or not count:
            return shape
        near = attrs.evolve(site, rise=max(site.rise, self.rise / FURTHER**2))
        axis = self.joint @ self.model.axes / np.linalg.norm(self.joint)
        return _texture(near, axis, is_known=site.source is Source.HESSIAN)

    def holds_jointly(self) -> bool:
        mix = self.joint[None] * math.sqrt(2 * self.rise)
        return bool(mix.any() and self._fits(mix, self.site.changes(mix @ self.model.axes))[0])

    def doubts(self, least: float) -> Doubts:
        axes, rise = self.model.axes, max(self.rise, least)
        asked = np.flatnonzero(~self.in_reach | (not self.holds_jointly()))
        moves, changes = fitted_moves(attrs.evolve(self.site, rise=rise), axes[asked], 1e3)
        multiples = self.site.lengths(moves) / self.site.lengths(axes[asked])
        fits = self._fits(np.eye(len(axes))[asked] * multiples[:, None], changes)
        fails = ~(fits & self.in_reach[asked])
        fails[:1] |= not fails.any()  # they fail only together, as in a valley that curves
        downhill = np.where(changes[0] <= changes[1], 1.0, -1.0)[:, None] * moves
        order = np.argsort(changes.min(axis=0)[fails])
        return Doubts(np.delete(axes, asked[fails], axis=0), downhill[fails][order], rise)

    def _fits(self, mixes: Array, changes: Array) -> NDArray[np.bool_]:
        squares, (up, down) = mixes * mixes, changes
        even = (up + down) / 2 - squares @ self.model.bends / 2
        odd = (up - down) / 2 - mixes @ self.model.slopes
        return np.asarray(np.maximum(np.abs(even), np.abs(odd)) <= MISFIT * squares.max(axis=1) / 2)


def felt_sizes(test: FarTest) -> Vector:
    """The sizes, with each that is too small to move f enlarged until it does, in both senses."""
    site, sizes = test.site, test.site.sizes.copy()
    far = np.abs(test.model.axes[~test.in_reach]) / sizes
    for i in np.flatnonzero((far > 0.3 * far.max(axis=1)[:, None]).any(axis=0)):
        move = np.where(np.arange(sizes.size) == i, LONGEST_STEP * sizes, 0.0)
        for _ in range(8):
            if (changes := np.abs(site.changes(move[None]))).max() > test.rise:
                break
            move = 25 * move
        if 0.01 * changes.max() < changes.min() and move[i] > sizes[i]:
            sizes[i] = FURTHER * move[i]
    return sizes


def generic_texture(site: Site) -> Texture:
    return _texture(site, generic_direction(site.x.size) * site.sizes * site.first_span)


def _texture(site: Site, axis: Vector, is_known: bool = False) -> Texture:
    """What f is like along an axis, and whether a supplied gradient has its slope.

    `is_known` says that a model has f rise by t²/2 along it, which is then compared too.
    """
    (move,), changes = fitted_moves(site, axis[None])
    length = float(site.lengths(move))
    multiples = np.array([m for m in (FURTHER, FURTHER**2) if m * length <= LOCAL])
    changes = np.hstack([changes, site.changes(np.outer(multiples, move))])
    if not np.isfinite(changes[:, :2]).all():
        ends = site.evaluator.box.move(site.x, np.outer([1, -1, FURTHER, -FURTHER], move))
        return Texture.EDGE if any(map(site.evaluator.is_undefined, ends)) else Texture.WALL
    rises, slopes = np.abs(changes[0] + changes[1]) / 2, (changes[0] - changes[1]) / 2
    noise = SIGNIFICANT * site.noise
    powers = np.log(rises[1:] / rises[:-1])[rises[:-1] > noise] / np.log(FURTHER)
    # A power above 2 may be a kink just within the first step, which the next pair then shows.
    powers = powers[:1] if powers.size and abs(powers[0] - 2) < 0.1 else powers
    if powers.size and powers.min() < KINK_POWER:
        if powers.size > 1 and largest(powers - 1) < MISFIT:
            return Texture.KINK
        return Texture.WALL if powers.min() < JUMP_POWER else Texture.KINK_OR_NOISE
    if site.source and site.evaluator.has_gradient and slopes.size > 1:
        gradient = site.evaluator.gradient(site.x)
        cubic = abs(slopes[1] / FURTHER - slopes[0]) / FURTHER
        if not abs(slopes[0] - gradient @ move) <= MISFIT * rises[0] + noise + cubic:
            return Texture.OTHER_SLOPE
    expected = (length / site.lengths(axis)) ** 2 / 2
    is_other = is_known and abs(rises[0] - expected) > MISFIT * expected + noise
    return Texture.OTHER_BEND if is_other else Texture.SMOOTH
