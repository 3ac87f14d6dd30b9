"""Our methods as the `method=` of `scipy.optimize.minimize`."""

from newton_lab.scipy_adapter.adapter import scipy_method

__all__ = ["scipy_method"]
