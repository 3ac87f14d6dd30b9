import numpy as np
import pytest
import scipy.sparse
import scipy.sparse.linalg

from newton_lab.evaluation.box import EVERYWHERE, Box
from newton_lab.evaluation.operator import Curvature
from newton_lab.models.lbfgs import Lbfgs
from newton_lab.models.newton import NewtonModel
from tests.helpers import assert_close
from tests.models.helpers import standing, with_eigenvalues

pytestmark = [
    pytest.mark.parametrize("size", [5, 70]),
    pytest.mark.parametrize(
        "kind", [np.asarray, scipy.sparse.csr_array, scipy.sparse.linalg.aslinearoperator]
    ),
]


def step_of(hessian, gradient, box=EVERYWHERE):
    size = gradient.size
    model = NewtonModel(lambda x: Curvature.of_answer(hessian, size, True), Lbfgs(np.ones(size)))
    return model.step(standing(np.zeros(size), gradient), box)


def test_the_step_is_newtons_in_the_variables_that_no_bound_holds(size, kind):
    hessian, gradient = with_eigenvalues(np.linspace(1, 5, size)), np.cos(np.arange(size))
    box = Box((np.append(0, np.full(size - 1, -np.inf)), np.full(size, np.inf)))
    assert_close(step_of(kind(hessian), gradient), -np.linalg.solve(hessian, gradient), 1e-3)
    expected = [0, *-np.linalg.solve(hessian[1:, 1:], gradient[1:])]
    assert_close(step_of(kind(hessian), gradient, box), expected, 1e-3)


@pytest.mark.parametrize("ends", [(-1, 5), (-5, -1), (0, 0), (np.nan, np.nan)])
def test_the_step_goes_down_whatever_the_curvature(ends, size, kind):
    hessian, gradient = with_eigenvalues(np.linspace(*ends, size)), np.cos(np.arange(size))
    assert -np.inf < step_of(kind(hessian), gradient) @ gradient < 0
