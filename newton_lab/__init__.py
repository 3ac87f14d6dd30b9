"""Local minimisation: the methods of a first course, and a default that checks its answer."""

import importlib as _importlib
import typing as _typing

from newton_lab.constraints.constraint import Constraint
from newton_lab.core.arrays import Vector
from newton_lab.core.matrix import FullMatrix
from newton_lab.core.result import ConstraintValue, ConvergenceError, ConvergenceWarning, Result
from newton_lab.core.status import PointKind, Status
from newton_lab.core.steps import Step, Steps
from newton_lab.evaluation.differences import (
    CentralDifferences,
    ComplexStepDifferences,
    ForwardDifferences,
)
from newton_lab.methods.constrained.base import AbstractConstrainedMethod
from newton_lab.methods.constrained.sqp import SqpMethod
from newton_lab.methods.direct.base import AbstractDirectSearchMethod
from newton_lab.methods.direct.conjugate_directions import ConjugateDirectionsMethod
from newton_lab.methods.direct.coordinate_descent import CoordinateDescentMethod
from newton_lab.methods.direct.hooke_jeeves import HookeJeevesMethod
from newton_lab.methods.direct.nelder_mead import NelderMeadMethod
from newton_lab.methods.direct.random_search import RandomSearchMethod
from newton_lab.methods.direct.rosenbrock import RosenbrockMethod
from newton_lab.methods.gradient.barzilai_borwein import BarzilaiBorweinMethod
from newton_lab.methods.gradient.base import AbstractGradientMethod
from newton_lab.methods.gradient.conjugate_gradient import AbstractConjugateGradientMethod
from newton_lab.methods.gradient.constant_step import ConstantStepMethod
from newton_lab.methods.gradient.fletcher_reeves import FletcherReevesMethod
from newton_lab.methods.gradient.gradient_projection import GradientProjectionMethod
from newton_lab.methods.gradient.heavy_ball import HeavyBallMethod
from newton_lab.methods.gradient.lbfgs import LbfgsMethod
from newton_lab.methods.gradient.nesterov import NesterovMethod
from newton_lab.methods.gradient.polak_ribiere import PolakRibiereMethod
from newton_lab.methods.gradient.steepest_descent import SteepestDescentMethod
from newton_lab.methods.gradient.step_splitting import StepSplittingMethod
from newton_lab.methods.newton.base import AbstractNewtonMethod
from newton_lab.methods.newton.classic import ClassicNewtonMethod
from newton_lab.methods.newton.descend import DescendMethod
from newton_lab.methods.newton.marquardt import MarquardtMethod
from newton_lab.methods.newton.newton_cg import NewtonCgMethod
from newton_lab.methods.newton.one_direction import OneDirectionNewtonMethod
from newton_lab.methods.newton.protocol import NewtonMethod
from newton_lab.methods.newton.trust_region import TrustRegionNewtonMethod
from newton_lab.methods.options import with_common_options as _with_common_options
from newton_lab.methods.quasi_newton.base import AbstractQuasiNewtonMethod
from newton_lab.methods.quasi_newton.bfgs import BfgsMethod
from newton_lab.methods.quasi_newton.dfp import DavidonFletcherPowellMethod
from newton_lab.methods.quasi_newton.symmetric_rank_one import PowellMethod, SymmetricRankOneMethod
from newton_lab.run.method import IterativeMethod
from newton_lab.run.stop import (
    GradientNorm,
    Progress,
    StepLength,
    StopRule,
    TargetValue,
    ValueChange,
)
from newton_lab.search.backtracking import Backtracking
from newton_lab.search.brent import BrentSearch
from newton_lab.search.dichotomy import DichotomySearch
from newton_lab.search.fibonacci import FibonacciSearch
from newton_lab.search.fixed import FixedStep
from newton_lab.search.golden_section import GoldenSectionSearch
from newton_lab.search.interval import Bracket, IntervalSearch, swann_bracket
from newton_lab.search.line import Line, LineSearch
from newton_lab.search.nonmonotone import NonmonotoneBacktracking
from newton_lab.search.parabolic import ParabolicSearch
from newton_lab.search.uniform import UniformSearch
from newton_lab.search.weak_wolfe import WeakWolfe
from newton_lab.search.wolfe import StrongWolfe
from newton_lab.solver.default.strategy import DefaultMethod
from newton_lab.solver.minimize import minimize as _minimize
from newton_lab.solver.names import METHODS
from newton_lab.solver.penalty.augmented_lagrangian import AugmentedLagrangianMethod
from newton_lab.solver.penalty.base import AbstractPenaltyMethod
from newton_lab.solver.penalty.log_barrier import LogBarrierMethod
from newton_lab.solver.penalty.quadratic import QuadraticPenaltyMethod

__version__ = "1.2.0"

# Not as a decorator: checkers ignore those on the body of an overloaded function.
minimize = _with_common_options(_minimize)
"""Find a local minimum of `function`, starting from `x0`."""

# What `minimize` does not need is loaded on first use, to keep `import newton_lab` quick.
if _typing.TYPE_CHECKING:
    from newton_lab import lab, problems, published, testing
    from newton_lab.check.analysis import Analysis, analyze
    from newton_lab.core.fit import FitResult
    from newton_lab.methods.least_squares.base import AbstractLeastSquaresMethod
    from newton_lab.methods.least_squares.gauss_newton import GaussNewtonMethod
    from newton_lab.methods.least_squares.levenberg_marquardt import LevenbergMarquardtMethod
    from newton_lab.run.convergence import ConvergenceOrder, convergence_order
    from newton_lab.scipy_adapter import scipy_method
    from newton_lab.solver.fitting.fit import fit
    from newton_lab.solver.fitting.result import CurveFitResult
    from newton_lab.solver.least_squares import least_squares
    from newton_lab.solver.scalar import ScalarResult, minimize_scalar
else:
    _HOMES = {
        "Analysis": "check.analysis",
        "analyze": "check.analysis",
        "FitResult": "core.fit",
        "AbstractLeastSquaresMethod": "methods.least_squares.base",
        "GaussNewtonMethod": "methods.least_squares.gauss_newton",
        "LevenbergMarquardtMethod": "methods.least_squares.levenberg_marquardt",
        "ConvergenceOrder": "run.convergence",
        "convergence_order": "run.convergence",
        "scipy_method": "scipy_adapter",
        "fit": "solver.fitting.fit",
        "CurveFitResult": "solver.fitting.result",
        "least_squares": "solver.least_squares",
        "ScalarResult": "solver.scalar",
        "minimize_scalar": "solver.scalar",
    }

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        module = _importlib.import_module(f"{__name__}.{_HOMES.get(name, name)}")
        return globals().setdefault(name, getattr(module, name) if name in _HOMES else module)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__all__ = [
    "METHODS",
    "AbstractConjugateGradientMethod",
    "AbstractConstrainedMethod",
    "AbstractDirectSearchMethod",
    "AbstractGradientMethod",
    "AbstractLeastSquaresMethod",
    "AbstractNewtonMethod",
    "AbstractPenaltyMethod",
    "AbstractQuasiNewtonMethod",
    "Analysis",
    "AugmentedLagrangianMethod",
    "Backtracking",
    "BarzilaiBorweinMethod",
    "BfgsMethod",
    "Bracket",
    "BrentSearch",
    "CentralDifferences",
    "ClassicNewtonMethod",
    "ComplexStepDifferences",
    "ConjugateDirectionsMethod",
    "ConstantStepMethod",
    "Constraint",
    "ConstraintValue",
    "ConvergenceError",
    "ConvergenceOrder",
    "ConvergenceWarning",
    "CoordinateDescentMethod",
    "CurveFitResult",
    "DavidonFletcherPowellMethod",
    "DefaultMethod",
    "DescendMethod",
    "DichotomySearch",
    "FibonacciSearch",
    "FitResult",
    "FixedStep",
    "FletcherReevesMethod",
    "ForwardDifferences",
    "FullMatrix",
    "GaussNewtonMethod",
    "GoldenSectionSearch",
    "GradientNorm",
    "GradientProjectionMethod",
    "HeavyBallMethod",
    "HookeJeevesMethod",
    "IntervalSearch",
    "IterativeMethod",
    "LbfgsMethod",
    "LevenbergMarquardtMethod",
    "Line",
    "LineSearch",
    "LogBarrierMethod",
    "MarquardtMethod",
    "NelderMeadMethod",
    "NesterovMethod",
    "NewtonCgMethod",
    "NewtonMethod",
    "NonmonotoneBacktracking",
    "OneDirectionNewtonMethod",
    "ParabolicSearch",
    "PointKind",
    "PolakRibiereMethod",
    "PowellMethod",
    "Progress",
    "QuadraticPenaltyMethod",
    "RandomSearchMethod",
    "Result",
    "RosenbrockMethod",
    "ScalarResult",
    "SqpMethod",
    "Status",
    "SteepestDescentMethod",
    "Step",
    "StepLength",
    "StepSplittingMethod",
    "Steps",
    "StopRule",
    "StrongWolfe",
    "SymmetricRankOneMethod",
    "TargetValue",
    "TrustRegionNewtonMethod",
    "UniformSearch",
    "ValueChange",
    "Vector",
    "WeakWolfe",
    "analyze",
    "convergence_order",
    "fit",
    "lab",
    "least_squares",
    "minimize",
    "minimize_scalar",
    "problems",
    "published",
    "scipy_method",
    "swann_bracket",
    "testing",
]
