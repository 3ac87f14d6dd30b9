"""The names that `method=` takes."""

import inspect
from collections.abc import Iterable, Mapping
from types import MappingProxyType

import attrs

from newton_lab.core.validation import look_up, suggest
from newton_lab.methods.direct.conjugate_directions import ConjugateDirectionsMethod
from newton_lab.methods.direct.coordinate_descent import CoordinateDescentMethod
from newton_lab.methods.direct.hooke_jeeves import HookeJeevesMethod
from newton_lab.methods.direct.nelder_mead import NelderMeadMethod
from newton_lab.methods.direct.rosenbrock import RosenbrockMethod
from newton_lab.methods.gradient.constant_step import ConstantStepMethod
from newton_lab.methods.gradient.fletcher_reeves import FletcherReevesMethod
from newton_lab.methods.gradient.heavy_ball import HeavyBallMethod
from newton_lab.methods.gradient.lbfgs import LbfgsMethod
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
from newton_lab.solver.default.strategy import DefaultMethod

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
        "lbfgs": LbfgsMethod,
        "coordinate-descent": CoordinateDescentMethod,
        "hooke-jeeves": HookeJeevesMethod,
        "rosenbrock": RosenbrockMethod,
        "nelder-mead": NelderMeadMethod,
        "conjugate-directions": ConjugateDirectionsMethod,
    }
)


def method_class(method: str | type[IterativeMethod] | None) -> type[IterativeMethod]:
    if method is None or isinstance(method, str):
        return look_up("default" if method is None else method, METHODS, "method")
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
    for name in names:
        if takes_option(cls, name):
            continue
        if type(getattr(cls, name, None)) is type(attrs.field()):
            raise TypeError(
                f"{cls.__name__} needs the decorator @attrs.define for its field {name!r}"
            )
        advice = suggest(name, option_names(cls))
        raise TypeError(f"{cls.__name__} has no option {name!r}. {advice}")
