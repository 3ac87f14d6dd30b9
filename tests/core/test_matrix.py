import pickle

import numpy as np
import pytest

from newton_lab import FullMatrix
from tests.helpers import assert_close

A = FullMatrix([[1, 2], [3, 4]])


@pytest.mark.parametrize("size", [1, 2, 3, 8, 9, 63, 64, 65, 200])
@pytest.mark.parametrize("seed", range(3))
def test_gauss_agrees_with_lapack(size, seed):
    rng = np.random.default_rng(seed)
    matrix, rhs = rng.normal(size=(size, size)), rng.normal(size=size)
    if size > 1:
        np.fill_diagonal(matrix, 0)  # hopeless without pivoting
    expected = np.linalg.solve(matrix, rhs)
    bound = 1e-13 * np.linalg.cond(matrix) * np.abs(expected).max()
    assert_close(FullMatrix(matrix).gauss(rhs, 1e-14), expected, bound)


@pytest.mark.parametrize("size", [2, 20])
def test_a_pivot_below_eps_means_no_solution(size):
    matrix, ones = FullMatrix(np.diag([1.0] * (size - 1) + [1e-6])), np.ones(size)
    assert matrix.gauss(ones, 1e-5) is None
    assert matrix.gauss(ones, 1e-7)[-1] == pytest.approx(1e6)
    assert (matrix * 0).gauss(ones, 0) is None
    assert (matrix * np.nan).gauss(ones, 0) is None


def test_arithmetic():
    v = np.array([1.0, -1.0])
    assert A + A == 2 * A == A * np.float64(2) == np.float64(2) * A == A / 0.5
    assert FullMatrix([[0, 2], [3, 3]]) == A - FullMatrix.identity(2) == -(np.eye(2) - A)
    assert FullMatrix([[5, 11], [11, 25]]) == A @ A.T
    assert (A @ v).tolist() == [-1, -1] and (v @ A).tolist() == [-2, -2]
    assert FullMatrix.outer([1, 2], [3, 4]) == FullMatrix([[3, 4], [6, 8]])
    assert A[1, 0] == A[1][0] == 3 and A.shape == (2, 2)
    assert pickle.loads(pickle.dumps(A)) == A and hash(A * 1) == hash(A)


@pytest.mark.parametrize("size", [3, 300])
def test_plus_symmetric_outer(size):
    rng = np.random.default_rng(0)
    matrix, (a, b) = rng.normal(size=(size, size)), rng.normal(size=(2, size))
    expected = matrix.T + np.outer(a, b) + np.outer(b, a)
    assert_close(FullMatrix(matrix).T.plus_symmetric_outer(a, b), expected, 1e-13)


def test_it_is_immutable():
    entries, rhs = np.eye(2), np.ones(2)
    matrix = FullMatrix(entries)
    entries[0, 0] = 7
    matrix.gauss(rhs)[0] = 7
    assert matrix == FullMatrix.identity(2) and rhs.tolist() == [1, 1]
    for view in (np.asarray(matrix), matrix[0], np.asarray(matrix.T)):
        with pytest.raises(ValueError, match="read-only"):
            view[0] = 7


@pytest.mark.parametrize(
    ("action", "words"),
    [
        (lambda: FullMatrix([[1, 2]]), "square"),
        (lambda: FullMatrix([[1, 2], [3]]), "unequal"),
        (lambda: FullMatrix([[1j]]), "complex"),
        (lambda: A + FullMatrix.identity(1), "shapes"),
        (lambda: A * A, "use @"),
        (lambda: A.gauss([1, 2, 3]), "rhs"),
        (lambda: FullMatrix.outer([1], [1, 2]), "one length"),
    ],
)
def test_bad_input(action, words):
    with pytest.raises((ValueError, TypeError), match=words):
        action()
