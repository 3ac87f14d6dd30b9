"""The parameters of a model by name: their starting values, their bounds, and which are fixed."""

import inspect
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from newton_lab.core.arrays import Vector
from newton_lab.core.validation import real_array, require_callable, require_real, suggest

_BY_POSITION = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
_BY_NAME = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)


class Signature(NamedTuple):
    """What a model's signature says about its arguments."""

    x_name: str
    names: list[str]
    required: list[str]
    takes_any_name: bool


@attrs.frozen(eq=False)
class Parameters:
    """The parameters in the order of `start`. The two bounds of a fixed one are equal."""

    names: tuple[str, ...]
    start: Vector
    lower: Vector
    upper: Vector

    def index(self, name: str) -> int:
        """Return the position of a parameter, or raise an error that lists the right names."""
        require_known([name], self.names, "the call")
        return self.names.index(name)


def signature_of(model: Callable[..., object]) -> Signature:
    """Return the signature of `model(x, **parameters)`."""
    require_callable("model", model)
    try:
        arguments = list(inspect.signature(model).parameters.values())
    except ValueError:  # a compiled function may have no signature
        return Signature("x", [], [], takes_any_name=True)
    has_x = bool(arguments) and arguments[0].kind in _BY_POSITION
    rest = arguments[has_x:]
    named = [argument for argument in rest if argument.kind in _BY_NAME]
    takes_any_name = any(argument.kind is argument.VAR_KEYWORD for argument in rest)
    if not (named or takes_any_name):
        raise TypeError(
            "the model must take x and then its parameters by name, as in "
            f"model(x, a, b); its signature is {inspect.signature(model)}"
        )
    return Signature(
        arguments[0].name if has_x else "x",
        [argument.name for argument in named],
        [argument.name for argument in named if argument.default is argument.empty],
        takes_any_name,
    )


def as_parameters(
    signature: Signature, start: object, bounds: object, fixed: Iterable[str]
) -> Parameters:
    """Return the checked parameters, given the arguments of `fit`."""
    listed = ", ".join(signature.names)
    if not isinstance(start, Mapping) or not start:
        raise TypeError(
            f"start must be a dictionary with a value for each parameter ({listed or 'by name'}), "
            f"got {start!r:.60}"
        )
    if not signature.takes_any_name:
        require_known(start, signature.names, "start")
    if missing := [name for name in signature.required if name not in start]:
        raise ValueError(
            f"start has no value for {', '.join(missing)}. The parameters are {listed}."
        )
    names = tuple(start)
    values = np.array([require_real(f"the start of {name}", start[name]) for name in names])
    lower, upper = _bounds(names, bounds)
    if isinstance(fixed, Mapping):
        raise TypeError("fixed lists names only; put the value of a fixed parameter in start")
    fixed = [fixed] if isinstance(fixed, str) else list(fixed)
    require_known(fixed, names, "fixed")
    for index in map(names.index, fixed):
        if not lower[index] <= values[index] <= upper[index]:
            raise ValueError(f"{names[index]} is fixed at {values[index]}, outside its bounds")
        lower[index] = upper[index] = values[index]
    return Parameters(names, values, lower, upper)


def require_known(given: Iterable[object], names: Sequence[str], where: str) -> None:
    """Raise an error that lists the parameters if one of the given names is not among them."""
    for name in given:
        if name not in names:
            guess = suggest(str(name).lower(), list(names))
            raise ValueError(
                f"unknown parameter {name!r} in {where}. The parameters are {', '.join(names)}."
                + (f" {guess}" if guess.endswith("?") else "")
            )


def _bounds(names: tuple[str, ...], bounds: object) -> tuple[Vector, Vector]:
    lower, upper = np.full(len(names), -math.inf), np.full(len(names), math.inf)
    if bounds is None:
        return lower, upper
    if not isinstance(bounds, Mapping):
        raise TypeError(
            f"bounds must be a dictionary such as {{{names[0]!r}: (0, None)}}, got {bounds!r:.60}"
        )
    require_known(bounds, names, "bounds")
    for name, pair in bounds.items():
        if np.shape(pair) != (2,):
            raise ValueError(f"the bounds of {name} must be a pair (low, high), got {pair!r:.60}")
        ends = [-math.inf if pair[0] is None else pair[0], math.inf if pair[1] is None else pair[1]]
        low, high = real_array(ends, f"the bounds of {name}")
        if not (low <= high and low < math.inf and high > -math.inf):
            raise ValueError(
                f"the bounds of {name} must be (low, high) with low ≤ high, got {pair}"
            )
        lower[names.index(name)], upper[names.index(name)] = low, high
    return lower, upper
