"""Tell a user who gave a keyword or a name from elsewhere what it is called here."""

import dataclasses
from collections.abc import Collection

from newton_lab.run.namespace import UNCOLLECTED_FIELD, is_library_class

# The names that other books and libraries give to our methods.
METHOD_SYNONYMS: dict[tuple[str, ...], tuple[str, ...]] = {
    ("newton", "newtons", "newton-raphson"): ("classic-newton", "one-direction-newton"),
    ("damped-newton",): ("one-direction-newton", "descend"),
    ("lm", "levenberg", "levenberg-marquardt"): ("marquardt",),
    ("tnc", "truncated-newton", "trust-ncg", "trust-krylov"): ("newton-cg",),
    ("trust-exact", "dogleg"): ("trust-region",),
    ("quasi-newton", "variable-metric"): ("bfgs", "dfp", "sr1"),
    ("davidon-fletcher-powell",): ("dfp",),
    ("l-bfgs",): ("lbfgs",),
    ("l-bfgs-b", "lbfgsb"): ("default", "lbfgs"),
    ("slsqp", "trust-constr", "cobyla", "cobyqa"): ("default",),
    ("penalty", "exterior-penalty"): ("quadratic-penalty",),
    ("barrier", "interior-point"): ("log-barrier",),
    ("auglag", "multipliers"): ("augmented-lagrangian",),
    ("cg", "conjugate-gradient", "conjugate-gradients"): ("fletcher-reeves", "polak-ribiere"),
    ("gd", "gradient", "gradient-descent"): ("steepest-descent", "constant-step", "step-splitting"),
    ("momentum", "polyak"): ("heavy-ball", "nesterov"),
    ("nag", "accelerated-gradient", "fast-gradient"): ("nesterov",),
    ("bb", "spectral-gradient"): ("barzilai-borwein",),
    ("projected-gradient", "pgd"): ("gradient-projection",),
    ("gauss-seidel",): ("coordinate-descent",),
    ("pattern-search",): ("hooke-jeeves",),
    ("simplex", "downhill-simplex", "nm"): ("nelder-mead",),
}
# SciPy's keywords, each with our options that can take its place.
SCIPY_KEYWORDS: dict[str, tuple[str, ...]] = {
    "jac": ("jacobian", "gradient"),
    "fprime": ("gradient",),
    "hess": ("hessian",),
    "hessp": ("hessian_product",),
    "tol": ("eps",),
    "xtol": ("eps",),
    "xatol": ("eps",),
    "maxiter": ("max_iterations",),
    "maxfev": ("max_evaluations",),
    "maxfun": ("max_evaluations",),
    "max_nfev": ("max_evaluations",),
    "maxcor": ("memory",),
    "initial_simplex": ("simplex",),
    "workers": ("executor",),
}
_DATA_ADVICE = "Bind the data to the function instead, as in lambda x: f(x, data)."
# SciPy's keywords that have no single option in their place.
SCIPY_ADVICE = {
    "args": _DATA_ADVICE,
    "kwargs": _DATA_ADVICE,
    "options": "Pass each option as a keyword of its own, as in max_iterations=100.",
    "gtol": "Use stop=GradientNorm(tolerance) instead.",
    "ftol": "Use stop=ValueChange(tolerance, relative=True) instead.",
    "fatol": "Use stop=ValueChange(tolerance) instead.",
    "disp": "Print the result instead, or pass callback=print to see each step.",
    "return_all": "Every result has its points in result.steps.points.",
}


def advice_on_scipy_keyword(keyword: str, options: Collection[str]) -> str:
    """Return what to write in place of SciPy's keyword, or "" if it is not one of SciPy's."""
    ours = next((name for name in SCIPY_KEYWORDS.get(keyword, ()) if name in options), None)
    advice = f"Here it is called {ours!r}." if ours else SCIPY_ADVICE.get(keyword)
    return f"That is SciPy's keyword. {advice}" if advice else ""


def is_undeclared_option(cls: type, name: str) -> bool:
    """Return whether a user's class has this name in its body as an option that attrs never saw."""
    for base in cls.__mro__[:-1]:
        if is_library_class(base) or name.startswith("_"):
            continue
        members = vars(base)
        if name in members.get("__annotations__", ()) and "__attrs_attrs__" not in members:
            return True
        if name in members:
            member = members[name]
            is_field = isinstance(member, UNCOLLECTED_FIELD | dataclasses.Field)
            return is_field or not (callable(member) or hasattr(member, "__get__"))
    return False
