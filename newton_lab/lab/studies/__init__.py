"""Many runs on one function: comparisons, sweeps, many starts, one-dimensional searches."""

# Versions 1.0 and 1.1 defined these in a module of this name, where their pickles look for `Study`.
from newton_lab.lab.studies.study import Study, compare, sweep

__all__ = ["Study", "compare", "sweep"]
