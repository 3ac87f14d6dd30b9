import numpy as np
import pytest

import newton_lab as nl
from tests.helpers import ELLIPSE, ROSENBROCK, START, assert_close, assert_solved, exactly

UPDATES = ["dfp", "powell", "sr1", "bfgs"]


def run_with_matrices(name, problem, **options):
    matrices = []
    method = nl.METHODS[name](
        problem, 1e-6, problem.start, gradient=problem.gradient, line_search="brent", **options
    )
    method.callback = lambda _: matrices.append(np.array(method.inverse_hessian))
    return method.run().steps, matrices


@pytest.mark.parametrize(
    ("name", "second_alpha", "corner"), [("dfp", 0.5, 1.5), ("bfgs", 0.25, 2.5)]
)
def test_the_worked_example(name, second_alpha, corner):
    steps, matrices = run_with_matrices(name, nl.problems.get("worked-quadratic"))
    assert_close(steps.alphas[:2], [1, second_alpha])
    assert_close(steps.points[1:3], [[-1, 1], [-1, 1.5]])
    assert_close(matrices[0], [[0.5, -0.5], [-0.5, corner]])
    assert steps[1].fun == pytest.approx(-1.25)


@pytest.mark.parametrize("name", ["powell", "sr1", "broyden"])
def test_the_rank_one_update_under_its_three_names(name):
    # s = −(5, 10)/9 and y = −(10, 40)/9, so v = (5, 30)/9 and vᵀy = −1250/81.
    matrix = run_with_matrices(name, ELLIPSE)[1][0]
    assert_close(matrix, np.eye(2) - np.array([[25, 150], [150, 900]]) / 1250)
    assert nl.METHODS[name].generate_g is nl.PowellMethod.generate_g


@pytest.mark.parametrize("name", UPDATES)
@pytest.mark.parametrize("seed", range(10))
def test_every_update_is_symmetric_and_meets_the_secant_equation(name, seed):
    rng, size = np.random.default_rng(seed), 2 + seed
    g, hessian = (nl.problems.random_quadratic(size, 20, seed=seed + k).hessian(0) for k in (0, 99))
    x, w, s = rng.normal(size=(3, size))
    y = hessian @ s
    new = nl.METHODS[name](sum, 1e-6, x).generate_g(x, w, nl.FullMatrix(g), s, w - y)
    assert_close(new @ y, s, 1e-9)
    assert_close(new, new.T, 1e-12)
    assert name in ("powell", "sr1") or np.linalg.eigvalsh(new)[0] > 0


@pytest.mark.parametrize("name", UPDATES)
@pytest.mark.parametrize("size", [2, 3, 5])
def test_n_steps_solve_a_quadratic_and_invert_its_hessian(name, size):
    bowl = nl.problems.random_quadratic(size, 20, seed=size)
    steps, matrices = run_with_matrices(name, bowl)
    assert_close(steps[size - 1].x, bowl.minima[0], 1e-5)
    assert np.abs(steps[size - 2].x - bowl.minima[0]).max() > 1e-3
    assert_close(matrices[size - 1], np.linalg.inv(bowl.hessian(bowl.start)), 1e-5)


def test_the_inverse_hessian_as_first_matrix_gives_newtons_step():
    assert_close(exactly(ELLIPSE, "bfgs", first_matrix=[[0.5, 0], [0, 0.25]]).steps[0].x, [0, 0])


def test_a_restart_returns_to_the_antigradient():
    steps = exactly(ROSENBROCK, "dfp", restart=3, max_iterations=8).steps
    is_steepest = [
        np.allclose(s.p, -ROSENBROCK.gradient(x)) for x, s in zip(steps.points, steps, strict=False)
    ]
    assert is_steepest == [k % 3 == 0 for k in range(8)]


@pytest.mark.parametrize("name", UPDATES)
def test_an_update_with_a_vanishing_denominator_is_skipped(name):
    options = {"gradient": lambda x: np.ones(2), "line_search": "fixed", "max_iterations": 3}
    guarded = nl.minimize(sum, [0, 0], method=name, **options)
    assert guarded.steps[-1].x.tolist() == [-3, -3]
    unguarded = nl.minimize(sum, [0, 0], method=name, skip_threshold=0, **options)
    assert unguarded.status is nl.Status.NON_FINITE


def test_an_uphill_direction_resets_the_matrix():
    def slopes(**options):
        steps = exactly(ROSENBROCK, "sr1", **options).steps
        return [s.p @ ROSENBROCK.gradient(x) for x, s in zip(steps.points, steps, strict=False)]

    assert max(slopes()) <= 0 < max(slopes(reset_uphill=False))


def test_a_quasi_newton_run_forms_no_hessian():
    with pytest.warns(UserWarning, match="get_direction is never called"):

        class Strict(nl.BfgsMethod):
            def get_direction(self, *arguments):
                raise AssertionError

    assert_solved(nl.minimize(ROSENBROCK, START, method=Strict), [1, 1])
