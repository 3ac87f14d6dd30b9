"""Enclose the minimum of a function of one number that is nearest to the start.

Swann's doubling finds some minimum. If its first step is too long it can cross a hill, and then
finds a far minimum or none. `nearest_bracket` therefore trusts its samples only where they resolve
the function: each four neighbours must lie close to a parabola, which has no second minimum to
hide. Where they do not, more samples are taken in between. That rule is ours. No finite sample can
exclude a dip that is narrow or shallow beside its surroundings.
"""

import math
from collections.abc import Callable, Sequence
from typing import TypeAlias

ScalarFunction: TypeAlias = Callable[[float], float]
_Triple: TypeAlias = tuple[float, float, float]

# Enough doublings to cross 18 orders of magnitude.
MOST_DOUBLINGS = 60
# Four samples resolve f if a parabola through three misses the fourth by at most this fraction of
# the range of their values.
PARABOLA_TOLERANCE = 0.03
# The sample between 0 and the first step lies at this fraction of it. The golden ratio keeps the
# two from falling on the same phase of a periodic f, which would then look smooth.
INNER_SAMPLE_FRACTION = (3 - math.sqrt(5)) / 2
# Samples are put no closer than this fraction of their distance from the start, since a kink would
# never be resolved.
MIN_SAMPLE_SPACING = 1 / 16
# Values that differ by less than this fraction of f show its rounding errors more than its shape.
MIN_RESOLVED_CHANGE = 1e-13


def nearest_bracket(f: ScalarFunction, step: float, resolution: float) -> _Triple | None:
    """Return (low, x, high) around the first minimum downhill from 0, in either direction.

    f must remember its values. `step` is the first distance to try, and `resolution` the shortest
    that matters. If f falls without end, x is the last point and an end of the bracket. The
    answer is None if noise hides the shape of f at every distance up to `step`.
    """
    samples = _first_samples(f, step, resolution)
    if samples and not f(samples[1]) < f(0):
        if not f(-samples[1]) < f(0):
            return -abs(samples[1]), 0.0, abs(samples[1])
        samples = _first_samples(f, -2 * samples[1], resolution)
    if not (samples and f(samples[1]) < f(0)):
        return None
    behind, here, ahead = _walk_downhill(f, samples)
    return min(behind, ahead), here, max(behind, ahead)


def _first_samples(f: ScalarFunction, step: float, resolution: float) -> list[float] | None:
    """Return distances from 0 outward whose first four resolve f, or None if no such exist."""
    inner = INNER_SAMPLE_FRACTION * step
    samples = [0.0, inner, step, 2 * step if f(0) > f(inner) > f(step) else inner / 2]
    samples.sort(key=abs)
    if _is_resolved(f, samples):
        return samples
    was_resolved = False
    while abs(samples[1]) > resolution:
        samples.insert(1, samples[1] / 2)
        if abs(f(samples[3]) - f(0)) <= MIN_RESOLVED_CHANGE * abs(f(0)):
            break
        # Among many halvings, noise would fit one parabola by chance, but hardly two in a row.
        if (is_resolved := _is_resolved(f, samples[:4])) and was_resolved:
            return samples
        was_resolved = is_resolved
    return None


def _walk_downhill(f: ScalarFunction, samples: list[float]) -> _Triple:
    """Return the first sample after which f stops falling, between its two neighbours.

    `samples` grows on the way: by doubling at its end, and by bisection where f is not resolved.
    """
    k, farthest = 1, 2.0**MOST_DOUBLINGS * abs(samples[-1])
    while abs(samples[k]) < farthest:
        if k + 1 == len(samples):
            samples.append(2 * samples[k])
        window = samples[max(k - 2, 0) :][:4]
        gaps = [abs(window[i + 1] - window[i]) for i in range(3)]
        widest = gaps.index(max(gaps))
        if gaps[widest] > MIN_SAMPLE_SPACING * abs(window[3]) and not _is_resolved(f, window):
            left = max(k - 2, 0) + widest
            samples.insert(left + 1, (samples[left] + samples[left + 1]) / 2)
            k = max(left, 1)
        elif f(samples[k + 1]) < f(samples[k]):
            k += 1
        else:
            return samples[k - 1], samples[k], samples[k + 1]
    return samples[k - 1], samples[k], samples[k]


def _is_resolved(f: ScalarFunction, points: Sequence[float]) -> bool:
    """Return whether the parabola through the first, second and last point passes by the third."""
    a, b, c, d = points
    values = fa, fb, fc, fd = f(a), f(b), f(c), f(d)
    # In units of the whole span, so that a very short or long one cannot overflow.
    s, t = (b - a) / (d - a), (c - a) / (d - a)
    predicted = (fb - fa) * t * (1 - t) / (s * (1 - s)) + (fd - fa) * t * (t - s) / (1 - s)
    return abs(fc - fa - predicted) <= PARABOLA_TOLERANCE * (max(values) - min(values)) < math.inf
