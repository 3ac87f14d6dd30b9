import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from newton_lab.evaluation.operator import Curvature

MATRIX = np.array([[2.0, 1, 0], [-1, 3, 0], [0, 5, 4]])
SPARSE = [scipy.sparse.csr_array, scipy.sparse.coo_matrix, scipy.sparse.lil_array]


@pytest.mark.parametrize("kind", [np.array, np.ndarray.tolist, aslinearoperator, *SPARSE])
@pytest.mark.parametrize("number", [float, int, np.float32])
def test_every_kind_gives_the_same_products_and_matrix(kind, number):
    hessian = Curvature.of_answer(kind(MATRIX.astype(number)), 3, True)
    assert hessian(np.array([1.0, 2, 3])).tolist() == [4, 5, 22]
    assert hessian.dense().tolist() == MATRIX.tolist()
    assert (hessian.array is None) == (kind not in (np.array, np.ndarray.tolist))
    if kind is aslinearoperator:
        assert hessian.diagonal() is None
    else:
        assert hessian.diagonal().tolist() == [2, 3, 4]


@pytest.mark.parametrize("kind", [np.array, aslinearoperator, *SPARSE])
def test_a_wrong_shape_is_named(kind):
    with pytest.raises(ValueError, match=r"hessian must have shape \(2, 2\).*\(3, 3\)"):
        Curvature.of_answer(kind(MATRIX), 2, True)


@pytest.mark.parametrize("kind", [np.array, scipy.sparse.csr_array])
def test_a_matrix_that_the_user_fills_anew_is_not_shared(kind):
    matrix = kind(MATRIX)
    hessian = Curvature.of_answer(matrix, 3, True)
    matrix *= 0
    assert hessian.dense().tolist() == MATRIX.tolist()


def test_an_operator_may_work_in_place():
    doubling = LinearOperator((2, 2), lambda v: np.multiply(v, 2, out=v), dtype=float)
    v = np.array([1.0, 2])
    assert Curvature.of_answer(doubling, 2, True)(v).tolist() == [2, 4] and v.tolist() == [1, 2]


def test_a_large_one_refuses_to_be_made_dense():
    hessian = Curvature.of_answer(scipy.sparse.identity(100_000), 100_000, True)
    with pytest.raises(ValueError, match="100,000"):
        hessian.dense()
