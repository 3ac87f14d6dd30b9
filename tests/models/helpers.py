import numpy as np

from newton_lab.evaluation.box import Box
from newton_lab.models.model import Iterate


def with_eigenvalues(eigenvalues, seed=0):
    size = len(eigenvalues)
    axes = np.linalg.qr(np.random.default_rng(seed).normal(size=(size, size)))[0]
    return axes * eigenvalues @ axes.T


def root_of_inverse(hessian):
    return np.linalg.inv(np.linalg.cholesky(hessian))


def matrix_of(model, size):
    return np.array([model.times(axis) for axis in np.eye(size)])


def bfgs_update(inverse, s, y):
    """Nocedal and Wright's formula 6.17."""
    left = np.eye(s.size) - np.outer(s, y) / (s @ y)
    return left @ inverse @ left.T + np.outer(s, s) / (s @ y)


def standing(x, gradient):
    x = np.asarray(x, dtype=float)
    return Iterate(x, 0.0, np.asarray(gradient, dtype=float), np.ones(x.size))


def unit_box(size):
    return Box((np.zeros(size), np.ones(size)))
