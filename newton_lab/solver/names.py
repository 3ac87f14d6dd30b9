"""The names that `method=` takes."""

import dataclasses
import inspect
from collections.abc import Iterable, Mapping
from types import MappingProxyType

from newton_lab.core.validation import look_up, suggest
from newton_lab.methods.direct.conjugate_directions import ConjugateDirectionsMethod
from newton_lab.methods.direct.coordinate_descent import CoordinateDescentMethod
from newton_lab.methods.direct.hooke_jeeves import HookeJeevesMethod
from newton_lab.methods.direct.nelder_mead import NelderMeadMethod
from newton_lab.methods.direct.random_search import RandomSearchMethod
from newton_lab.methods.direct.rosenbrock import RosenbrockMethod
from newton_lab.methods.gradient.barzilai_borwein import BarzilaiBorweinMethod
from newton_lab.methods.gradient.constant_step import ConstantStepMethod
from newton_lab.methods.gradient.fletcher_reeves import FletcherReevesMethod
from newton_lab.methods.gradient.gradient_projection import GradientProjectionMethod
from newton_lab.methods.gradient.heavy_ball import HeavyBallMethod
from newton_lab.methods.gradient.lbfgs import LbfgsMethod
from newton_lab.methods.gradient.nesterov import NesterovMethod
from newton_lab.methods.gradient.polak_ribiere import PolakRibiereMethod
from newton_lab.methods.gradient.steepest_descent import SteepestDescentMethod
from newton_lab.methods.gradient.step_splitting import StepSplittingMethod
from newton_lab.methods.newton.classic import ClassicNewtonMethod
from newton_lab.methods.newton.descend import DescendMethod
from newton_lab.methods.newton.marquardt import MarquardtMethod
from newton_lab.methods.newton.newton_cg import NewtonCgMethod
from newton_lab.methods.newton.one_direction import OneDirectionNewtonMethod
from newton_lab.methods.newton.trust_region import TrustRegionNewtonMethod
from newton_lab.methods.quasi_newton.bfgs import BfgsMethod
from newton_lab.methods.quasi_newton.dfp import DavidonFletcherPowellMethod
from newton_lab.methods.quasi_newton.symmetric_rank_one import PowellMethod, SymmetricRankOneMethod
from newton_lab.run.method import IterativeMethod
from newton_lab.run.namespace import how_to_declare, undeclared_option
from newton_lab.solver.default.strategy import DefaultMethod
from newton_lab.solver.hints import METHOD_SYNONYMS, advice_on_scipy_keyword, is_undeclared_option

METHODS: Mapping[str, type[IterativeMethod]] = MappingProxyType(
    {
        "default": DefaultMethod,
        "classic-newton": ClassicNewtonMethod,
        "one-direction-newton": OneDirectionNewtonMethod,
        "descend": DescendMethod,
        "marquardt": MarquardtMethod,
        "trust-region": TrustRegionNewtonMethod,
        "newton-cg": NewtonCgMethod,
        "dfp": DavidonFletcherPowellMethod,
        "powell": PowellMethod,
        "sr1": SymmetricRankOneMethod,
        "broyden": SymmetricRankOneMethod,
        "bfgs": BfgsMethod,
        "constant-step": ConstantStepMethod,
        "step-splitting": StepSplittingMethod,
        "steepest-descent": SteepestDescentMethod,
        "fletcher-reeves": FletcherReevesMethod,
        "polak-ribiere": PolakRibiereMethod,
        "heavy-ball": HeavyBallMethod,
        "nesterov": NesterovMethod,
        "barzilai-borwein": BarzilaiBorweinMethod,
        "gradient-projection": GradientProjectionMethod,
        "lbfgs": LbfgsMethod,
        "coordinate-descent": CoordinateDescentMethod,
        "hooke-jeeves": HookeJeevesMethod,
        "rosenbrock": RosenbrockMethod,
        "nelder-mead": NelderMeadMethod,
        "conjugate-directions": ConjugateDirectionsMethod,
        "random-search": RandomSearchMethod,
    }
)


def method_class(method: str | type[IterativeMethod] | None) -> type[IterativeMethod]:
    if method is None or isinstance(method, str):
        return look_up("default" if method is None else method, METHODS, "method", METHOD_SYNONYMS)
    if not (isinstance(method, type) and issubclass(method, IterativeMethod)):
        raise TypeError(
            f"method must be a name or a subclass of IterativeMethod, got {method!r:.60}"
        )
    if missing := sorted(method.__abstractmethods__):
        raise TypeError(f"method {method.__name__} is abstract: it lacks {', '.join(missing)}")
    return method


def option_names(cls: type) -> list[str]:
    """The keyword options of a method or a line search."""
    names = inspect.signature(cls).parameters
    return [name for name in names if name not in ("function", "start_point")]


def takes_option(cls: type, name: str) -> bool:
    if name in option_names(cls):
        return True
    return any(p.kind is p.VAR_KEYWORD for p in inspect.signature(cls).parameters.values())


def require_options(cls: type, names: Iterable[str]) -> None:
    """Raise a `TypeError` that names the cure if the class does not take one of these options."""
    for name in names:
        if takes_option(cls, name):
            continue
        require_no_dataclass(cls)
        if is_undeclared_option(cls, name):
            raise TypeError(undeclared_option(cls, name))
        known = option_names(cls)
        advice = advice_on_scipy_keyword(name, known) or suggest(name, known)
        raise TypeError(f"{cls.__name__} has no option {name!r}. {advice}")


def require_no_dataclass(cls: type) -> None:
    """Raise a `TypeError` if `dataclass` has replaced the constructor that a method inherits."""
    if not (dataclasses.is_dataclass(cls) and issubclass(cls, IterativeMethod)):
        return
    own = [field.name for field in dataclasses.fields(cls)]
    if set(inspect.signature(cls).parameters) <= set(own) and "eps" not in own:
        raise TypeError(
            f"{cls.__name__} is a dataclass, whose constructor lacks the arguments of every "
            f"method. Write @attrs.define in place of @dataclass, and {how_to_declare(*own[:1])}."
        )
