"""Derivatives as formulas: from a tree to an expression, its derivative, and back to a tree."""

import math
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction

from newton_lab.lab.formula import algebra, rules
from newton_lab.lab.formula.algebra import Application, Base, Expression, Monomial, number
from newton_lab.lab.formula.names import natural_order
from newton_lab.lab.formula.tree import VARIADIC, Call, Chain, Node, divided, negated, raised


def expression_of(node: Node, operands: Mapping[str, Expression] | None = None) -> Expression:
    """`operands` stand for the variables, if given."""
    if isinstance(node, float):
        return algebra.symbol(node) if node in (math.pi, math.e) else number(_as_typed(node))
    if isinstance(node, str):
        return operands[node] if operands else algebra.symbol(node)
    if isinstance(node, Call):
        return algebra.applied(node.function, *(expression_of(a, operands) for a in node.arguments))
    parts = [expression_of(node.first, operands)]
    for sign, operand in node.rest:
        part = expression_of(operand, operands)
        if sign == "^":
            return algebra.power(parts[0], part)
        if sign == "-":
            part = algebra.product([number(-1), part])
        parts.append(algebra.power(part, number(-1)) if sign == "/" else part)
    return algebra.total(parts) if node.rest[0][0] in "+-" else algebra.product(parts)


def _as_typed(value: float) -> Fraction:
    """0.1 is a tenth and ⅔ is two thirds, though neither float is."""
    simple = Fraction(value).limit_denominator(10)
    return simple if simple.denominator > 1 and float(simple) == value else Fraction(repr(value))


def derivative(expression: Expression, variable: str) -> Expression:
    return algebra.total(_product_rule(expression, variable))


def _product_rule(expression: Expression, variable: str) -> Iterator[Expression]:
    for monomial, weight in expression.terms.items():
        for base, exponent in monomial.powers.items() if variable in monomial.variables else ():
            if variable in algebra.variables_of(base):
                outer = algebra.term(weight * exponent, {**monomial.powers, base: exponent - 1})
                yield algebra.product([outer, _chain_rule(base, variable)])


def _chain_rule(base: Base, variable: str) -> Expression:
    if isinstance(base, Expression):
        return derivative(base, variable)
    if not isinstance(base, Application):
        return number(1)
    function, arguments = base
    if function in VARIADIC and len(arguments) > 2:
        # By halves, so that a long list does not become a deep one.
        halves = arguments[: len(arguments) // 2], arguments[len(arguments) // 2 :]
        arguments = tuple(algebra.applied(function, *h) if h[1:] else h[0] for h in halves)
    operands = dict(zip(rules.OPERANDS, arguments, strict=False))
    return algebra.total(
        algebra.product(
            [expression_of(rules.first_derivative(function, k), operands), derivative(u, variable)]
        )
        for k, u in enumerate(arguments)
        if variable in u.variables
    )


def tree_of(expression: Expression, *, by_degree: bool = False) -> Node:
    """`by_degree` puts the highest powers first, as in a polynomial."""
    terms = list(expression.terms.items())
    if by_degree:
        terms.sort(key=lambda term: _degree_order(term[0]))
    elif len(terms) == 2 and terms[0][1] < 0 < terms[1][1]:
        terms.reverse()  # y - 1 rather than -1 + y
    if not terms:
        return 0.0
    (sign, first), *rest = [("+" if w > 0 else "-", _term(m, abs(w))) for m, w in terms]
    first = first if sign == "+" else negated(first)
    return Chain(first, tuple(rest)) if rest else first


def _degree_order(monomial: Monomial) -> tuple[bool, Fraction, Sequence[object]]:
    powers = [(natural_order(b), -e) for b, e in monomial.powers.items() if isinstance(b, str)]
    degree = sum((exponent for _, exponent in powers), Fraction(0))
    return not monomial.variables, degree, sorted(powers)


def _factor_order(base: Base) -> tuple[int, tuple[str, int, str]]:
    """Constants, then variables, then brackets, then functions."""
    if isinstance(base, str):
        return 1, natural_order(base)
    rank = 0 if not algebra.variables_of(base) else 2 if isinstance(base, Expression) else 3
    return rank, natural_order("")


def _term(monomial: Monomial, weight: Fraction) -> Node:
    powers = sorted(monomial.powers.items(), key=lambda power: _factor_order(power[0]))
    above = [_power(base, exponent) for base, exponent in powers if exponent > 0]
    below = [_power(base, -exponent) for base, exponent in powers if exponent < 0]
    numerator, denominator = _figures(weight, is_in_fraction=bool(below))
    if numerator != 1 or not above:
        above.insert(0, numerator)
    if denominator != 1:
        below.insert(0, denominator)
    return divided(_product(above), _product(below)) if below else _product(above)


def _figures(weight: Fraction, *, is_in_fraction: bool) -> tuple[float, float]:
    """A numerator and denominator; a decimal over 1 where that is the easier to read."""
    is_decimal = Fraction(repr(float(weight))) == weight
    is_simple = max(weight.numerator, weight.denominator) < (100 if is_decimal else 10**6)
    if is_simple and (is_in_fraction or not is_decimal):
        return float(weight.numerator), float(weight.denominator)
    return float(weight), 1.0


def _product(factors: list[Node]) -> Node:
    return Chain(factors[0], tuple(("*", f) for f in factors[1:])) if factors[1:] else factors[0]


def _power(base: Base, exponent: Fraction) -> Node:
    node: Node
    if isinstance(base, Application):
        arguments = tuple(map(tree_of, base.arguments))
        node = raised(*arguments) if base.function == "pow" else Call(base.function, arguments)
    else:
        node = tree_of(base) if isinstance(base, Expression) else base
    if exponent == Fraction(1, 2):
        return Call("sqrt", (node,))
    return node if exponent == 1 else raised(node, tree_of(number(exponent)))
