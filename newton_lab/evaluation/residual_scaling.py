"""Measure the scale of each variable of a fit from the Jacobian J of the residuals r.

A variable's scale is the length to which its tolerances and difference steps are relative. It is
usually |x|, which fails in two cases. These rules for them are ours.

- Near zero |x| is too small. The variable's natural scale is then the change of it that would
  move r by as much as all the terms in r: the norm of those terms over that of its column of J.
- A variable with a far origin, such as a date, has an |x| that is too large. It shows in an effect
  ‖column of J‖·|x| that is far above the effects of the other variables.
"""

import math

import numpy as np

from newton_lab.core.arrays import Vector, norm
from newton_lab.evaluation.linearisation import Linearisation
from newton_lab.evaluation.scaling import SMALL_START_EFFECT

# Near zero, differences are sized for this fraction of the natural scale.
NATURAL_SCALE_FRACTION = 1e-2
# A variable has a far origin if its effect is over this many times the usual one.
FAR_ORIGIN_EFFECT = 10.0
# Its scale is then still at least this fraction of |x|, to stay clear of rounding.
MIN_ORIGIN_FACTOR = 1e-9


class ResidualScaling:
    """The scales of one run. `origin_factors` are below 1 for the variables with a far origin.

    A scale times its origin factor is the length over which the variable really acts.
    """

    def __init__(self, start: Vector) -> None:
        self._start, self._has_learnt = start, False
        self._floors = self._at_start = np.where(start == 0, 1.0, np.abs(start))
        self._caps = np.where(start == 0, math.inf, 1.0)  # a far start is no scale for the answer
        self.origin_factors = np.ones(start.size)

    def x_scale(self, x: Vector) -> Vector:
        """Return the scales for tolerances: |x|, or the scale at the start if that is larger."""
        return np.maximum(np.abs(x), np.minimum(self._at_start, self._caps))

    def difference_scale(self, x: Vector) -> Vector:
        """Return the scales for difference steps: |x|, or near zero a part of the natural scale."""
        return np.maximum(np.abs(x), self._floors)

    def learn(self, here: Linearisation, start_fun: float) -> None:
        """Update the scales from a finite Jacobian. `start_fun` is r·r at the start."""
        with np.errstate(all="ignore"):
            natural = norm(here.term_sizes) / here.norms
        if not self._has_learnt:  # a start on which r hardly depends stands for zero
            start, small = self._start, SMALL_START_EFFECT * natural
            is_zero = (start == 0) | (np.abs(start) < np.minimum(small, 1.0))
            is_zero &= np.isfinite(natural) & (natural > 0)
            guess = np.minimum(natural, np.maximum(small * (start == 0), 1.0))
            self._at_start, self._has_learnt = np.where(is_zero, guess, self._at_start), True
        floors = np.where(natural > 0, NATURAL_SCALE_FRACTION * natural, np.inf)
        self._floors = np.fmin(floors, self._at_start)
        effects = here.norms * np.abs(here.x)
        usual = np.sort(effects)[(effects.size - 1) // 2] * (effects.size > 1)
        if most := FAR_ORIGIN_EFFECT * max(usual, math.sqrt(start_fun)):
            self.origin_factors = np.maximum(most / np.maximum(effects, most), MIN_ORIGIN_FACTOR)
