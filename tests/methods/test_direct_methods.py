import itertools

import numpy as np
import pytest
import scipy.optimize

import newton_lab as nl
from tests.helpers import ELLIPSE, ROSENBROCK, START, Recorded, assert_close, assert_solved


def slanted(x):
    """From (1, 2), searches along the axes reach (−1, 2) and then (−1, 0.5)."""
    return x[0] ** 2 + x[0] * x[1] + x[1] ** 2


def test_coordinate_descent_takes_one_axis_a_step():
    assert_close(
        nl.minimize(ELLIPSE, [1, 1], method="coordinate-descent").steps.points[1:3],
        [[0, 1], [0, 0]],
    )
    points = nl.minimize(slanted, [1, 2], method="coordinate-descent").steps.points
    assert_close(points[1:4], [[-1, 2], [-1, 0.5], [-0.25, 0.5]])


def test_coordinate_descent_goes_on_past_an_axis_with_nothing_to_gain():
    result = nl.minimize(ELLIPSE, [0, 1], method="coordinate-descent", stop=nl.ValueChange(1e-9))
    assert_solved(result, [0, 0])


@pytest.mark.parametrize(
    ("options", "points"),
    [
        # Probes reach (9, 9). The pattern point is (8, 8), and probes from there reach (7, 7).
        ({"pattern_factor": 2}, [[9, 9], [7, 7], [4, 4]]),
        ({"pattern_factor": 3}, [[9, 9], [6, 6]]),
        ({}, [[9, 9], [0, 0]]),
        ({"exploration": "line-search"}, [[0, 0]]),
        ({"step": 100, "shrink": 0.1}, [[0, 0]]),
    ],
)
def test_hooke_jeeves_and_its_variants(options, points):
    result = nl.minimize(ELLIPSE, [10, 10], method="hooke-jeeves", **options)
    assert_close(result.steps.points[1 : 1 + len(points)], points, 1e-6)


@pytest.mark.parametrize("factor", [None, 2])
@pytest.mark.parametrize("exploration", ["probes", "line-search"])
def test_every_hooke_jeeves_variant_solves_rosenbrock(factor, exploration):
    options = {"pattern_factor": factor, "exploration": exploration}
    assert_solved(nl.minimize(ROSENBROCK, START, method="hooke-jeeves", **options), [1, 1], 1e-4)


@pytest.mark.parametrize("rotation", ["gram-schmidt", "palmer"])
def test_rosenbrocks_basis_turns_along_the_move(rotation):
    method = nl.RosenbrockMethod(slanted, 1e-6, [1, 2], rotation=rotation, max_iterations=1)
    assert_close(method.run().steps[0].x, [-1, 0.5])
    assert_close(
        method.directions,
        [[-0.8, -0.6], np.array([0.6, -0.8]) * (-1 if rotation == "palmer" else 1)],
    )


@pytest.mark.parametrize(("rotation", "kept"), [("gram-schmidt", 0), ("palmer", 1)])
def test_an_axis_with_a_zero_step_stays_in_the_basis(rotation, kept):
    method = nl.RosenbrockMethod(
        lambda x: x @ x, 1e-6, [0, 1, 2], rotation=rotation, max_iterations=1
    )
    method.run()
    assert_close(method.directions @ method.directions.T, np.eye(3), 1e-12)
    assert_close(np.abs(method.directions[kept]), [1, 0, 0])


def test_conjugate_directions_keeps_its_set_when_the_move_leads_nowhere():
    # From (4, 1) the axes lead to (−0.5, 0.25). f(2·x_n − x_0) = 27.75 is above f(x_0) = 21.
    method = nl.ConjugateDirectionsMethod(slanted, 1e-6, [4, 1], max_iterations=1)
    assert_close(method.run().steps[0].x, [-0.5, 0.25])
    assert np.array_equal(method.directions, np.eye(2))


def test_conjugate_directions_replaces_the_direction_that_gained_most():
    # From (5, 5) the axes lead to (4, 3.2), with the gains 1 and 3.24.
    def f(x):
        return x[0] ** 2 - 1.6 * x[0] * x[1] + x[1] ** 2

    start, move = np.array([5.0, 5.0]), np.array([-1.0, -1.8])
    hessian = np.array([[2, -1.6], [-1.6, 2]])
    method = nl.ConjugateDirectionsMethod(f, 1e-6, start, max_iterations=1)
    first = method.run().steps[0]
    assert_close(first.p, move, 1e-6)
    assert_close(first.alpha, -(start @ hessian @ move) / (move @ hessian @ move), 1e-6)
    assert_close(method.directions, [[1, 0], move / np.linalg.norm(move)], 1e-6)


@pytest.mark.parametrize("size", [1, 2, 5])
def test_the_first_simplex_is_regular(size):
    f = Recorded(lambda x: x @ x)
    nl.minimize(f, np.ones(size), method="nelder-mead", edge=0.3, max_iterations=1)
    edges = [np.linalg.norm(a - b) for a, b in itertools.combinations(f.points[: size + 1], 2)]
    assert_close(edges, 0.3, 1e-14)


@pytest.mark.parametrize("adaptive", [False, True])
def test_nelder_mead_visits_the_same_points_as_scipy(adaptive):
    def bumpy(x):  # the ripples force shrinks
        return scipy.optimize.rosen(x) + 30 * np.sin(25 * x).sum()

    simplex, ours, theirs = (
        np.random.default_rng(1).normal(size=(4, 3)),
        Recorded(bumpy),
        Recorded(bumpy),
    )
    options = {"simplex": simplex, "adaptive": adaptive, "max_evaluations": 90}
    nl.minimize(ours, simplex[0], method="nelder-mead", **options)
    options = {"initial_simplex": simplex, "adaptive": adaptive, "maxfev": 90}
    scipy.optimize.minimize(theirs, simplex[0], method="Nelder-Mead", options=options)
    assert_close(ours.points, theirs.points[:90], 1e-10)


@pytest.mark.parametrize(
    ("function", "options", "visited"),
    [
        (lambda x: -x[0], {"reflection": 2, "expansion": 3}, [3, 7]),
        (lambda x: abs(x[0] - 0.9), {"contraction": 0.25}, [2, 0.75]),
        (lambda x: {0: 1, 1: 0}.get(x[0], 5), {"shrink": 0.1}, [2, 0.5, 0.9]),
    ],
)
def test_each_coefficient_is_settable(function, options, visited):
    f = Recorded(function)
    nl.minimize(
        f, [0], method="nelder-mead", simplex=[[0], [1]], callback=lambda _: True, **options
    )
    assert_close(np.ravel(f.points[2:]), visited)


@pytest.mark.parametrize(("tau", "theta", "phi"), [(1, 15, 10), (2, 6, 60), (3, 6, 400)])
def test_nelder_mead_gets_past_mckinnons_examples(tau, theta, phi):
    def f(x):
        return theta * (phi if x[0] <= 0 else 1) * abs(x[0]) ** tau + x[1] + x[1] ** 2

    simplex = [[0, 0], [1, 1], [(1 + 33**0.5) / 8, (1 - 33**0.5) / 8]]
    result = nl.minimize(f, [0, 0], method="nelder-mead", simplex=simplex)
    assert result.steps[20].x.tolist() == [0, 0]  # the trap did close
    assert_solved(result, [0, -0.5], 1e-3)
