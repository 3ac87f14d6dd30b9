"""Open an `Analysis` that version 1.0.0 pickled. Only `pickle` imports this module.

Such a pickle names the class `Analysis` of this module, and in it the quadratic model
`newton_lab.core.check.model.LocalModel`. Its state is converted here to the one that version 1.1.0
wrote, which today's class must be able to read in any case.
"""

import importlib
import sys
from types import SimpleNamespace
from typing import Any

import numpy as np

# The class now lives in a layer above this one, so it is looked up and not imported.
_current = importlib.import_module("newton_lab.check.analysis")
sys.modules["newton_lab.core.check.model"] = sys.modules[__name__]

# A flat direction leaves a variable undetermined if it moves it by this part of its largest move.
_LEAST_RELATIVE_MOVE = 0.01


class LocalModel(SimpleNamespace):
    """The attributes of the stored model, among them its `axes` and their `curvatures`."""


class Analysis(_current.Analysis):  # type: ignore[misc, name-defined]
    """An object that becomes today's `Analysis` when it receives its stored state."""

    __slots__ = ()

    def __setstate__(self, state: dict[str, Any]) -> None:
        model = state.pop("_model")
        flat_moves = np.abs(model.axes / model.sizes)[np.abs(model.curvatures) <= model.error]
        is_moved = flat_moves >= _LEAST_RELATIVE_MOVE * flat_moves.max(axis=1, keepdims=True)
        order, free = np.argsort(model.curvatures), np.ones(model.x.size, dtype=bool)
        state |= {
            "undetermined": tuple(np.flatnonzero(is_moved.any(axis=0)).tolist()),
            "on_bounds": (),
            "_axes": vars(_current)["_Axes"](model.axes[order], model.curvatures[order], free),
        }
        object.__setattr__(self, "__class__", _current.Analysis)
        self.__setstate__(state)
