"""The names of the methods that take no constraints."""

from collections.abc import Mapping
from types import MappingProxyType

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
