"""Seeded families of constrained problems that are built to draw a false success.

A family is written in variables y in which its local minimisers are known from mathematics. It is
solved in variables x that are rotated, rescaled and shifted, with f and c in other units too.
"""

import math
import zlib
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import newton_lab as nl

INF = math.inf
FAMILIES = {}
# An answer is right within this distance of a minimiser, in the family's own variables.
NEAR = 2e-3


class Case(NamedTuple):
    """`constraints` holds (c, low, high). `is_right` tells a minimiser, if there is one."""

    f: Callable
    constraints: list
    start: np.ndarray
    is_right: Callable | None
    bounds: list | None = None


def family(build):
    FAMILIES[build.__name__] = build
    return build


def near(*points, tolerance=NEAR):
    return lambda y: any(np.abs(y - point).max() <= tolerance for point in points)


def square(y):
    return y @ y


@family
def saddle_on_a_sphere(rng):
    """The start is an eigenvector, or lies in a subspace that the descent cannot leave."""
    n = rng.integers(3, 7)
    values = 1 + np.cumsum(10 ** rng.uniform(-2, 0, n))
    start = (
        np.eye(n)[rng.integers(1, n)] if rng.random() < 0.5 else np.r_[0, rng.normal(size=n - 1)]
    )
    first = np.eye(n)[0]
    return Case(
        lambda y: values @ y**2, [(square, 1, 1)], start, near(first, -first, tolerance=0.02)
    )


@family
def saddle_made_by_the_constraint(rng):
    """f is convex, but the parabola curves around its centre more tightly than its contours."""
    k = rng.uniform(0.6, 3)
    t = math.sqrt((2 * k - 1) / (2 * k * k))
    return Case(
        lambda y: y[0] ** 2 + (y[1] - 1) ** 2,
        [(lambda y: y[1] - k * y[0] ** 2, rng.choice([0, -INF]), 0)],
        np.array([0, rng.uniform(-2, 0)]),
        near([t, k * t * t], [-t, k * t * t]),
    )


@family
def inflection_along_the_constraint(rng):
    """On the parabola f is t³ + t⁴/k, while the Lagrangian is quadratic on each tangent."""
    k, t = rng.uniform(1, 3), rng.uniform(0.05, 1)
    least = -0.75 * k
    return Case(
        lambda y: y[0] * y[1] + y[1] ** 2 / k,
        [(lambda y: y[1] - y[0] ** 2, 0, 0)],
        np.array([t, t * t]),
        near([least, least**2], tolerance=0.01),
    )


@family
def asymptote_on_a_hyperbola(rng):
    power = rng.choice([1, 2])
    return Case(
        lambda y: y[0] ** power,
        [(lambda y: y[0] * y[1], 1, rng.choice([1, INF]))],
        rng.uniform(0.5, 3, 2),
        None,
        [(0, None)] * 2,
    )


@family
def asymptote_on_an_exponential(rng):
    return Case(
        lambda y: y[1] + y[2] ** 2,
        [(lambda y: y[1] - np.exp(-y[0]), 0, rng.choice([0, INF]))],
        rng.uniform(-1, 2, 3),
        None,
    )


@family
def unbounded_along_a_parabola(rng):
    return Case(lambda y: -y[0], [(lambda y: y[1] - y[0] ** 2, 0, INF)], rng.normal(size=2), None)


@family
def weakly_active_minimum(rng):
    """The unconstrained minimiser lies on every constraint."""
    n = rng.integers(2, 6)
    normals, weights = rng.normal(size=(rng.integers(1, n + 1), n)), rng.uniform(0.3, 3, n)
    return Case(
        lambda y: weights @ y**2,
        [(lambda y: normals @ y - 0.1 * square(y), 0, INF)],
        rng.normal(size=n),
        near(np.zeros(n)),
    )


@family
def weakly_active_saddle(rng):
    """f falls from the origin only if both weakly active constraints are left together."""
    a = rng.uniform(2.2, 4)
    t = math.sqrt(a - 2) / 2
    return Case(
        lambda y: y[0] ** 2 + y[1] ** 2 - a * y[0] * y[1] + y[0] ** 4 + y[1] ** 4 + y[2] ** 2,
        [(lambda y: y[:2] - y[2] ** 2, 0, INF)],
        np.array([0, 0, 0]) if rng.random() < 0.5 else np.array([-1, -0.5, 0]),
        near([t, t, 0]),
    )


@family
def saddle_at_a_degenerate_vertex(rng):
    """Five half-planes leave a narrow cone, in which f falls along one edge alone."""
    angles = np.r_[np.pi / 2, rng.uniform(0.3, 0.6) - np.pi / 2, rng.uniform(-0.8, 1.4, 3)]
    normals = rng.permutation(np.c_[np.cos(angles), np.sin(angles)])
    slope = math.tan(angles[1] + np.pi / 2)
    t = math.sqrt((slope**2 - 0.02) / 2) / (1 + slope**2)
    return Case(
        lambda y: 0.02 * y[0] ** 2 - y[1] ** 2 + square(y) ** 2,
        [(lambda y: normals @ y, 0, INF)],
        np.zeros(2),
        near([t, slope * t]),
    )


@family
def minimum_at_a_degenerate_vertex(rng):
    """f has no gradient there, and falls only outside the cone."""
    angles = np.r_[1.2, -1.2, rng.uniform(-1.1, 1.1, 3)]
    normals = rng.permutation(np.c_[np.cos(angles), np.sin(angles)])
    return Case(
        lambda y: y[0] ** 2 - y[1] ** 2,
        [(lambda y: normals @ y, 0, INF)],
        np.array([1, rng.uniform(-0.3, 0.3)]),
        near([0, 0]),
    )


@family
def redundant_forms_of_a_circle(rng):
    target = rng.normal(size=2)
    forms = [square, lambda y: np.sqrt(square(y)), lambda y: np.exp(square(y) - 1)]
    return Case(
        lambda y: target @ y,
        [(form, 1, 1) for form in forms],
        rng.uniform(0.3, 1, 2) * rng.choice([-1, 1], 2),
        near(-target / np.linalg.norm(target)),
    )


@family
def complementarity(rng):
    """The gradient of y₀·y₁ vanishes at the origin, where the run starts or passes."""
    a = rng.uniform(0.5, 2, 2) * rng.choice([-1, 1], 2)
    answers = [np.eye(2)[i] * a[i] for i in range(2) if a[i] > 0] or [np.zeros(2)]
    return Case(
        lambda y: square(y - a),
        [(lambda y: y[0] * y[1], 0, 0), (lambda y: y, 0, INF)],
        rng.uniform(0, 1, 2) * rng.integers(2),
        near(*answers),
    )


@family
def flat_edge_of_a_linear_programme(rng):
    return Case(
        lambda y: y[0] + y[1],
        [(lambda y: np.array([y[0] + y[1] - 1, y[0], y[1]]), 0, INF)],
        rng.uniform(-1, 3, 2),
        lambda y: abs(y.sum() - 1) < 1e-6 and y.min() > -1e-6,
    )


@family
def slope_that_fades_before_a_constraint(rng):
    limit = rng.uniform(5, 15)
    return Case(
        lambda y: np.exp(-y[0]) + y[1] ** 2,
        [(lambda y: y[0], -INF, limit)],
        rng.normal(size=2),
        lambda y: np.exp(-y[0]) + y[1] ** 2 < math.exp(-limit) + 1e-7 and y[0] < limit + 1e-5,
    )


@family
def quartic_minimum_on_a_circle(rng):
    """The circle osculates a contour of f, so f is 1 − cos t − sin² t / 2 along it."""
    return Case(
        lambda y: -y[1] - y[0] ** 2 / 2,
        [(square, rng.choice([1, -INF]), 1)],
        rng.normal(size=2),
        near([0, 1], tolerance=0.05),
    )


@family
def smooth_and_convex(rng):
    """The gradient of f at a chosen point is a positive combination of the constraints' normals."""
    n = rng.integers(2, 8)
    count, answer = rng.integers(1, n + 1), rng.normal(size=n)
    centres = answer + np.abs(rng.normal(size=(count, n))) + np.eye(count, n)
    radii = ((answer - centres) ** 2).sum(axis=1)
    slope = rng.uniform(0.1, 1, count) @ (centres - answer)
    return Case(
        lambda y: np.cosh(y - answer).sum() + slope @ y,
        [(lambda y: ((y - centres) ** 2).sum(axis=1), -INF, radii)],
        answer + 2 * rng.normal(size=n),
        near(answer),
    )


@family
def discs_that_nearly_touch(rng):
    centre = np.array([2 + 10 ** rng.uniform(-4, 0), 0])
    constraints = [(square, -INF, 1), (lambda y: square(y - centre), -INF, 1)]
    return Case(lambda y: y[1], constraints, rng.normal(size=2), None)


def has_minimum(name):
    return FAMILIES[name](np.random.default_rng(0)).is_right is not None


def differentiated(function):
    """Return the Jacobian of an analytic function, by the complex step."""

    def jacobian(y):
        return np.array([np.imag(function(y + 1e-30j * axis)) for axis in np.eye(y.size)]).T * 1e30

    return jacobian


def solve(name, seed, disguise, has_derivatives, minimize=nl.minimize, **options):
    """Return the result, and whether its point is right. `disguise` is plain, units or origin."""
    rng = np.random.default_rng([zlib.crc32(name.encode()), seed])
    case = FAMILIES[name](rng)
    n = case.start.size
    turn = np.linalg.qr(rng.normal(size=(n, n)))[0] if seed % 2 and not case.bounds else np.eye(n)
    units = 10 ** (rng.uniform(-4, 4, n + 1 + len(case.constraints)) * (disguise == "units"))
    origin = 10 ** rng.uniform(2, 6, n) * (rng.random(n) < 0.8) * (disguise == "origin")
    offset = rng.choice([0, 1, -100])

    def own(x):
        return turn @ ((x - origin) / units[:n])

    def disguised(function, unit):
        jacobian = differentiated(function)
        derivative = (
            (lambda x: unit * jacobian(own(x)) @ turn / units[:n]) if has_derivatives else None
        )
        return lambda x: unit * function(own(x)), derivative

    f, gradient = disguised(lambda y: case.f(y) + offset, units[n])
    constraints = []
    for (c, low, high), unit in zip(case.constraints, units[n + 1 :], strict=True):
        function, jacobian = disguised(c, unit)
        constraints.append(nl.Constraint(function, low * unit, high * unit, jacobian))
    result = minimize(
        f,
        origin + units[:n] * (case.start @ turn),
        gradient=gradient,
        constraints=constraints,
        bounds=case.bounds and [(low, None) for low in origin],
        max_evaluations=20_000,
        **options,
    )
    return result, case.is_right is not None and bool(case.is_right(own(result.x)))
