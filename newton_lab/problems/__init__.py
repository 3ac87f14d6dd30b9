"""Test functions with exact derivatives, starts and known minima."""

from newton_lab.problems.catalogue import PROBLEMS, get
from newton_lab.problems.problem import Problem
from newton_lab.problems.scalable import extended_rosenbrock, random_quadratic

__all__ = ["PROBLEMS", "Problem", "extended_rosenbrock", "get", "random_quadratic"]
