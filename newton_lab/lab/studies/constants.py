"""Sweeps over a constant of a formula, such as L in (x² + L·y²)/2."""

from collections.abc import Mapping

from newton_lab.lab.formula.formula import Formula
from newton_lab.lab.formula.reader import plain_name
from newton_lab.lab.formula.tokens import FormulaError
from newton_lab.lab.studies.runs import Method
from newton_lab.solver.names import method_class, takes_option


def is_swept_constant(
    text: str, constants: Mapping[str, float], parameter: str, method: Method | None
) -> bool:
    """Return whether the parameter of a sweep is a constant of the formula.

    It is one if it is among the `constants`. So is any other name in the formula, unless the
    method has an option of that name.
    """
    is_option = parameter == "start" or takes_option(method_class(method), parameter)
    if is_option and parameter not in constants:
        return False
    try:
        with_constant(text, constants, parameter, 1.0)
    except FormulaError:
        raise
    except ValueError:  # the formula has no such name, so it is taken for a mistyped option
        return False
    return True


def with_constant(text: str, constants: Mapping[str, float], name: str, value: float) -> Formula:
    """Return the formula with its `constants`, and with this value for the one called `name`."""
    others = {key: constants[key] for key in constants if plain_name(key) != plain_name(name)}
    return Formula(text, constants=others | {name: value})


def with_own_derivatives(options: Mapping[str, object], formula: Formula) -> dict[str, object]:
    """Return the options with this formula's derivatives, where they hold those of another value.

    Any other derivative is refused, since it cannot be right for every value of the constant.
    """
    own = dict(options)
    for name in ("gradient", "hessian", "hessian_product"):
        if (given := options.get(name)) is None:
            continue
        owner = getattr(given, "__self__", None)
        is_same_formula = isinstance(owner, Formula) and owner.text == formula.text
        if not (is_same_formula and given == getattr(owner, name, None)):
            raise ValueError(
                f"one {name} cannot serve every value of a constant. For exact derivatives, sweep "
                "a Formula f and pass gradient=f.gradient and hessian=f.hessian"
            )
        own[name] = getattr(formula, name)
    return own
