"""A fit in words: each value rounded to its error, and the remarks that a reader needs."""

import itertools
import math

import numpy as np

from newton_lab.core.arrays import Array
from newton_lab.core.fit import FitResult
from newton_lab.core.text import counted
from newton_lab.solver.fitting.data import first_rows
from newton_lab.solver.fitting.problem import Problem

# A correlation is reported if its magnitude is at least this.
STRONG_CORRELATION = 0.9
# No more correlations than this are listed.
MOST_LISTED_CORRELATIONS = 6
# A χ² or a count of runs is remarked on if it lies this many standard deviations from its
# expectation, on the normal scale. A correct model and sigma give that in 1 fit of 740.
SUSPECT_DEVIATIONS = 3.0
# Residuals below this part of the data may be the solver's own error, which is smooth along x.
LEAST_TESTED_RESIDUAL = 1e-6
# Numbers whose leading digit has a power of ten in this range are written without an exponent.
PLAIN_EXPONENTS = range(-3, 6)
# A float holds no more significant digits than this.
MOST_VALUE_DIGITS = 15


def with_error(value: float, error: float) -> str:
    """Return "15.7 ± 7.3": the error to two digits, and the value to the same decimal place."""
    if error == 0:
        return f"{value:z.{MOST_VALUE_DIGITS}g} ± 0"
    leading = _exponent(max(abs(value), error), MOST_VALUE_DIGITS)
    last = _exponent(error, 2) - 1
    if leading - last >= MOST_VALUE_DIGITS:
        return f"{value:z.{MOST_VALUE_DIGITS}g} ± {error:.2g}"
    value, error = round(value, -last), round(error, -last)
    if leading in PLAIN_EXPONENTS or (leading > 0 and last <= 0):
        return f"{value:z.{max(-last, 0)}f} ± {error:.{max(-last, 0)}f}"
    unit, decimals = 10.0**leading, max(leading - last, 0)
    return f"({value / unit:z.{decimals}f} ± {error / unit:.{decimals}f})e{leading:+03d}"


def rounded_interval(value: float, low: float, high: float) -> str:
    """Return "10.6 to 140.7", to three digits of the nearer end's distance from the value."""
    if math.isnan(low):
        return "no estimate"
    distances = [d for d in (value - low, high - value) if 0 < d < math.inf]
    last = _exponent(min(distances), 3) - 2 if distances else -math.inf

    def rounded(end: float) -> str:
        digits = _exponent(end, 3) - last + 1 if 0 < abs(end) < math.inf else 1
        shortened = float(f"{end:.{min(max(digits, 3), MOST_VALUE_DIGITS)}g}")
        return f"{shortened:z.{MOST_VALUE_DIGITS}g}"

    return f"{rounded(low)} to {rounded(high)}"


def _exponent(number: float, digits: int) -> int:
    """Return the power of ten of a number's first digit, after rounding to so many digits."""
    return int(f"{number:.{digits - 1}e}".partition("e")[2])


def states(fit: FitResult, names: tuple[str, ...]) -> list[str]:
    """Return for each parameter why it has no ordinary error, or "" if it has one."""

    def state(name: str, error: float) -> str:
        if name in fit.at_lower or name in fit.at_upper:
            return "fixed" if name in fit.at_lower and name in fit.at_upper else "at its bound"
        if name in fit.undetermined or error == math.inf:
            return "undetermined"
        return "no error estimate" if math.isnan(error) else ""

    return list(map(state, names, fit.standard_errors))


def estimates(fit: FitResult, names: tuple[str, ...]) -> list[str]:
    """Return each parameter's value with its error, or with the reason why it has none."""
    rows = zip(fit.x.tolist(), fit.standard_errors.tolist(), states(fit, names), strict=True)
    return [
        f"{value:z.8g} ({state})" if state else with_error(value, error)
        for value, error, state in rows
    ]


def correlation_of(fit: FitResult) -> Array:
    """Return the matrix of correlations, with NaN for parameters that have no ordinary error."""
    errors = fit.standard_errors
    with np.errstate(all="ignore"):
        matrix = np.clip(fit.covariance / errors / errors[:, None], -1.0, 1.0)
    np.fill_diagonal(matrix, np.sign(matrix.diagonal()))  # rounding would leave 0.9999999999999999
    return matrix


def chi_square(fit: FitResult) -> float:
    """Return the sum of the squared residuals, which differs from `fun` if there is a loss."""
    with np.errstate(all="ignore"):
        return float(fit.residuals @ fit.residuals)


def goodness(fit: FitResult, problem: Problem) -> str:
    """Return χ²/dof, or the scatter of the residuals if the data came without errors."""
    squares, freedom = chi_square(fit), fit.degrees_of_freedom
    if not math.isfinite(squares):
        return "the residuals are not finite"
    if not freedom:
        return "no degree of freedom is left"
    if problem.data.sigma is None:
        return f"residual standard deviation = {math.sqrt(squares / freedom):.3g}"
    digits = max(4, len(str(freedom)) + 1)
    return f"χ²/dof = {squares:.{digits}g}/{freedom} = {squares / freedom:.3g}"


def remarks(fit: FitResult, problem: Problem) -> list[str]:
    """Return the lines that follow the parameters."""
    data, loss, freedom = problem.data, problem.loss, fit.degrees_of_freedom
    lines = [f"{counted(data.y.size, 'point')}; {goodness(fit, problem)}"]
    if data.sigma is None and freedom and math.isfinite(fit.fun):
        lines[0] += f", with {counted(freedom, 'degree')} of freedom"
    if pairs := _strong_correlations(fit, problem.parameters.names):
        lines.append(f"strong correlations: {', '.join(pairs)}")
    if loss is not None:
        beyond = int(np.count_nonzero(np.abs(fit.residuals) > loss.scale))
        lines.append(
            f"The {loss.name} loss has the scale {loss.scale:g}, which {beyond} of the "
            f"{data.y.size} residuals exceed{'s' * (beyond == 1)}."
        )
    elif data.sigma is not None and fit.success and _is_too_large(fit.fun, freedom):
        lines.append(
            "χ² is too large for chance: the model misses the data, or sigma is too small. "
            "The errors assume neither."
        )
    if has_pattern(fit, problem):
        lines.append(
            "The residuals keep their sign for too long to be chance: the model misses the data, "
            "a better start would fit them, or the noise is correlated."
        )
    if data.masked_rows:
        rows = first_rows(data.masked_rows)
        lines.append(f"Left out: {counted(len(data.masked_rows), 'masked point')} ({rows}).")
    return lines


def has_pattern(fit: FitResult, problem: Problem) -> bool:
    """Return whether the residuals change sign too seldom along x, by Wald and Wolfowitz's test.

    This shows a wrong model or a poor local minimum even where the data came without errors.
    """
    data = problem.data
    if not fit.success or len(data.x) != 1:
        return False
    if np.abs(fit.residuals).max() <= LEAST_TESTED_RESIDUAL * np.abs(data.weighted_y).max():
        return False
    is_above = fit.residuals[np.argsort(data.x[0], kind="stable")] > 0
    runs, size = 1 + np.count_nonzero(np.diff(is_above)), is_above.size
    mean = 1 + 2 * size * is_above.mean() * (1 - is_above.mean())
    variance = max((mean - 1) * (mean - 2), 0.0) / max(size - 1, 1)
    return bool(variance and mean - runs > SUSPECT_DEVIATIONS * math.sqrt(variance))


def _is_too_large(chi_square: float, freedom: int) -> bool:
    """Return whether χ² is improbably large, by Wilson and Hilferty's normal approximation."""
    if not freedom:
        return False
    variance = 2 / (9 * freedom)
    excess = math.cbrt(chi_square / freedom) - (1 - variance)
    return excess > SUSPECT_DEVIATIONS * math.sqrt(variance)


def _strong_correlations(fit: FitResult, names: tuple[str, ...]) -> list[str]:
    matrix = correlation_of(fit)
    pairs = itertools.combinations(range(len(names)), 2)
    strong = [pair for pair in pairs if abs(matrix[pair]) >= STRONG_CORRELATION]
    strong.sort(key=lambda pair: -abs(matrix[pair]))
    words = [f"{names[i]} and {names[j]} ({matrix[i, j]:+.3f})" for i, j in strong]
    if rest := words[MOST_LISTED_CORRELATIONS:]:
        return [*words[:MOST_LISTED_CORRELATIONS], f"and {len(rest)} more"]
    return words
