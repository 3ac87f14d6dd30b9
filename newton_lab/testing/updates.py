"""Watch `generate_g` and `get_beta` on a convex quadratic, where a sound answer is known.

The bases replace a useless update by the antigradient, so a method with a wrong formula still
solves problems. Its answers must therefore be looked at before the safeguards get them. The tests
ask for less than the secant equation G·y = s, which scaled and damped updates do not satisfy.
"""

from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np

from newton_lab.core.arrays import norm
from newton_lab.methods.gradient.conjugate_gradient import AbstractConjugateGradientMethod
from newton_lab.methods.quasi_newton.base import AbstractQuasiNewtonMethod
from newton_lab.run.method import IterativeMethod

# yᵀGy counts as zero below this fraction of sᵀy, its value for the true inverse Hessian.
MIN_CURVATURE_RATIO = 1e-6
# A step counts as exact if the slope along it has fallen below this fraction of its first value.
EXACT_SLOPE_RATIO = 1e-4

# The arguments of one call of a hook, followed by its answer.
_Call: TypeAlias = tuple[Any, ...]


def find_unsound_update(method: IterativeMethod) -> str:
    """Run the method, and return what was wrong with its first unsound update, or else ""."""
    faults: Iterator[str] = iter(())
    if isinstance(method, AbstractQuasiNewtonMethod):
        faults = _faults_of_matrices(_calls_in_run(method, "generate_g"))
    elif isinstance(method, AbstractConjugateGradientMethod):
        faults = _faults_of_betas(_calls_in_run(method, "get_beta"))
    return next(faults, "")


def _calls_in_run(method: IterativeMethod, hook: str) -> list[_Call]:
    """Run the method, and return the calls that the base made of this hook."""
    calls: list[_Call] = []
    original: Callable[..., object] = getattr(method, hook)

    def watched(*arguments: object, **keywords: object) -> object:
        answer = original(*arguments, **keywords)
        if not keywords:  # the bases pass none
            calls.append((*arguments, answer))
        return answer

    vars(method)[hook] = watched
    method.run()
    return calls


def _faults_of_matrices(calls: list[_Call]) -> Iterator[str]:
    """Yield what is wrong with the matrices that `generate_g` returned."""
    has_changed = False
    for number, (_, prev_w, prev_g, s, next_w, g) in enumerate(calls, 1):
        y, what = prev_w - next_w, f"update {number} by generate_g"
        before, after = prev_g @ y, g @ y
        if not np.isfinite(after).all():
            yield f"{what} returned a G with NaN or infinite entries"
        if has_changed or np.array_equal(before, after):
            continue
        has_changed = True  # from here on G may be so good that a sound update gains nothing
        if not y @ after > MIN_CURVATURE_RATIO * (s @ y):
            yield (
                f"{what} returned a G with yᵀGy = {y @ after:.3g}, where the inverse Hessian has "
                f"sᵀy = {s @ y:.3g}. Check the signs: w is the antigradient, so y = prev_w − next_w"
            )
        if not norm(after - s) < norm(before - s):
            yield (
                f"{what} raised the error ‖G·y − s‖ from {norm(before - s):.3g} to "
                f"{norm(after - s):.3g}. G stands for the inverse Hessian, so G·y should be near s"
            )
    if calls and not has_changed:
        yield f"generate_g left G as it was in each of {len(calls)} updates"


def _faults_of_betas(calls: list[_Call]) -> Iterator[str]:
    """Yield what is wrong with the values that `get_beta` returned."""
    for gradient, prev_gradient, prev_p, beta in calls:
        if not np.isfinite(beta).all():
            yield f"get_beta returned {beta}"
        is_exact = abs(gradient @ prev_p) < EXACT_SLOPE_RATIO * abs(prev_gradient @ prev_p)
        if is_exact and np.any(beta < 0):
            conjugate = gradient @ gradient / (prev_gradient @ prev_gradient)
            yield (
                f"get_beta returned {np.min(beta):.3g} after an exact step, where conjugate "
                f"directions need {conjugate:.3g}. Check the sign: p = −g + β·prev_p"
            )
