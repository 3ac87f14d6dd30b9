"""Expressions that simplify as they are built: sums of rational multiples of products of powers.

Like terms and like factors are collected, and both keep the order in which they were written.
"""

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import NamedTuple, TypeAlias

_MOST_SIZE = 4000
_MOST_BITS = 1000  # so that every numerator and denominator is a finite float


class TooLargeError(Exception):
    """An expression, or a number in it, has outgrown what anyone would read."""


class Application(NamedTuple):
    function: str
    arguments: tuple["Expression", ...]


Base: TypeAlias = "str | float | Application | Expression"
"""A variable, π or e, a function's value, or a bracket."""


class _Collection:
    """Parts with rational weights. Equality ignores their order."""

    def __init__(self, weights: Iterable[tuple[object, Fraction]], parts: list[Base]) -> None:
        self.key = frozenset(weights)
        self.size: int = 1 + sum(map(_size, parts))
        self.variables: frozenset[str] = frozenset().union(*map(variables_of, parts))
        if self.size > _MOST_SIZE or any(_bits(weight) > _MOST_BITS for _, weight in self.key):
            raise TooLargeError

    def __hash__(self) -> int:
        return hash(self.key)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self.key == other.key


class Monomial(_Collection):
    def __init__(self, powers: Mapping[Base, Fraction]) -> None:
        self.powers = {base: exponent for base, exponent in powers.items() if exponent}
        super().__init__(self.powers.items(), list(self.powers))


class Expression(_Collection):
    def __init__(self, terms: Mapping[Monomial, Fraction]) -> None:
        self.terms = {monomial: weight for monomial, weight in terms.items() if weight}
        super().__init__(self.terms.items(), [b for term in self.terms for b in term.powers])

    @property
    def rational(self) -> Fraction | None:
        """Its value, if it is a plain number."""
        is_number = not any(monomial.powers for monomial in self.terms)
        return sum(self.terms.values(), Fraction(0)) if is_number else None


def _bits(number: Fraction) -> int:
    return max(number.numerator.bit_length(), number.denominator.bit_length())


def _size(base: Base) -> int:
    if isinstance(base, Application):
        return 1 + sum(argument.size for argument in base.arguments)
    return base.size if isinstance(base, Expression) else 1


def variables_of(base: Base) -> frozenset[str]:
    if isinstance(base, Application):
        return frozenset().union(*(argument.variables for argument in base.arguments))
    if isinstance(base, Expression):
        return base.variables
    return frozenset([base] if isinstance(base, str) else [])


def number(value: Fraction | int) -> Expression:
    return Expression({Monomial({}): Fraction(value)})


def term(weight: Fraction | int, powers: Mapping[Base, Fraction]) -> Expression:
    monomial = Monomial(powers)
    if weight == 1 and list(monomial.powers.values()) == [1]:
        (base,) = monomial.powers
        if isinstance(base, Expression):
            return base
    return Expression({monomial: Fraction(weight)})


def symbol(base: Base) -> Expression:
    return term(1, {base: Fraction(1)})


def total(parts: Iterable[Expression]) -> Expression:
    terms: dict[Monomial, Fraction] = {}
    size = 0
    for part in parts:
        for monomial, weight in part.terms.items():
            size += 0 if monomial in terms else monomial.size
            terms[monomial] = terms.get(monomial, 0) + weight
        if size > 2 * _MOST_SIZE:  # before the remaining parts are worked out
            raise TooLargeError
    return Expression(terms)


def product(factors: Iterable[Expression]) -> Expression:
    weight = Fraction(1)
    powers: dict[Base, Fraction] = {}
    for factor in factors:
        if not factor.terms:
            return factor
        if len(factor.terms) > 1:
            powers[factor] = powers.get(factor, Fraction(0)) + 1
            continue
        ((monomial, own_weight),) = factor.terms.items()
        weight *= own_weight
        if _bits(weight) > _MOST_BITS:
            raise TooLargeError
        for base, exponent in monomial.powers.items():
            powers[base] = powers.get(base, 0) + exponent
    return term(weight, powers)


def power(base: Expression, exponent: Expression) -> Expression:
    rational = exponent.rational
    if base == symbol(math.e) and exponent.variables:
        return applied("exp", exponent)
    if rational is None:
        return symbol(Application("pow", (base, exponent)))
    if len(base.terms) == 1:
        ((monomial, weight),) = base.terms.items()
        is_small = (_bits(weight) - 1) * abs(rational) < _MOST_BITS / 2
        # Only a whole power may go inside: √(x²) is not x.
        is_plain = weight == 1 and list(monomial.powers.values()) in ([], [1])
        if is_plain or (rational.denominator == 1 and is_small):
            powers = {part: own * rational for part, own in monomial.powers.items()}
            return term(weight**rational.numerator, powers)
    return base if not base.terms and rational > 0 else term(1, {base: rational})


def applied(function: str, *arguments: Expression) -> Expression:
    if function == "pow":
        return power(*arguments)
    if function == "sqrt":
        return power(arguments[0], number(Fraction(1, 2)))
    if function == "ln" and arguments[0] in (number(1), symbol(math.e)):
        return number(int(arguments[0] != number(1)))
    if function == "sign" and list(arguments[0].terms.values()) == [-1]:
        return product([number(-1), applied("sign", product([number(-1), arguments[0]]))])
    return symbol(Application(function, arguments))


def expanded(expression: Expression) -> Expression:
    """With its outer brackets multiplied out."""
    parts = []
    for monomial, weight in expression.terms.items():
        part = number(weight)
        for base, exponent in monomial.powers.items():
            if isinstance(base, Expression) and exponent in (1, 2, 3):
                factors = [expanded(base)] * int(exponent)
            else:
                factors = [term(1, {base: exponent})]
            for factor in factors:
                part = _multiplied_out(part, factor)
        parts.append(part)
    return total(parts)


def _multiplied_out(left: Expression, right: Expression) -> Expression:
    if len(left.terms) * len(right.terms) > 60:
        raise TooLargeError
    return total(
        product([Expression({a: p}), Expression({b: q})])
        for a, p in left.terms.items()
        for b, q in right.terms.items()
    )
