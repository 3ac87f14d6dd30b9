"""The table of derivatives, for numbers and for formulas alike. The operands are u and v."""

import functools

from newton_lab.lab.formula.reader import read
from newton_lab.lab.formula.tree import Node

# The first derivative, then the second. For two operands: by u, by v, then by uu, uv and vv.
# The order of factors matters to `derivatives`: there a factor of zero makes a product zero, and
# the last divisors go to the operands' gradients, so that u/v/v cannot underflow as u/v² would.
_TABLE = {
    "+": "1; 1; 0; 0; 0",
    "-": "1; -1; 0; 0; 0",
    "*": "v; u; 0; 1; 0",
    "/": "1/v; -u/v/v; 0; -1/v/v; 2*u/v/v/v",
    "^": "v*u^(v-1); u^v*ln(u); v*(v-1)*u^(v-2); u^(v-1)*(1 + v*ln(u)); u^v*ln(u)^2",
    "nthroot": "1/v/nthroot(u, v)^(v-1); -nthroot(u, v)*ln(u)/v^2; (1-v)/v^2/nthroot(u, v)^(v-1)/u;"
    "-(v + ln(u))/v^3/nthroot(u, v)^(v-1); nthroot(u, v)*ln(u)*(2*v + ln(u))/v^4",
    "hypot": "u/hypot(u, v); v/hypot(u, v); (v/hypot(u, v))^2/hypot(u, v);"
    "-(u/hypot(u, v))*(v/hypot(u, v))/hypot(u, v); (u/hypot(u, v))^2/hypot(u, v)",
    "atan2": "1*(v/(u^2 + v^2)); -(u/(u^2 + v^2)); -2*(u*v/(u^2 + v^2))/(u^2 + v^2);"
    "((u^2 - v^2)/(u^2 + v^2))/(u^2 + v^2); 2*(u*v/(u^2 + v^2))/(u^2 + v^2)",
    "max": "(1 + sign(u - v))/2; (1 - sign(u - v))/2; 0; 0; 0",
    "min": "(1 - sign(u - v))/2; (1 + sign(u - v))/2; 0; 0; 0",
    "abs": "sign(u); 0",
    "sign": "0; 0",
    "floor": "0; 0",
    "ceil": "0; 0",
    "sqrt": "1/2/sqrt(u); -1/4/sqrt(u)/u",
    "cbrt": "1/3/cbrt(u)^2; -2/9/cbrt(u)^2/u",
    "exp": "exp(u); exp(u)",
    "ln": "1/u; -1/u/u",
    "log2": "1/ln(2)/u; -1/ln(2)/u/u",
    "log10": "1/ln(10)/u; -1/ln(10)/u/u",
    "sin": "cos(u); -sin(u)",
    "cos": "-sin(u); -cos(u)",
    "tan": "1/cos(u)^2; 2*tan(u)/cos(u)^2",
    "cot": "-1/sin(u)^2; 2*cot(u)/sin(u)^2",
    "sec": "sec(u)*tan(u); sec(u)*(1 + 2*tan(u)^2)",
    "csc": "-csc(u)*cot(u); csc(u)*(1 + 2*cot(u)^2)",
    "asin": "1/sqrt(1 - u^2); u/(1 - u^2)^1.5",
    "acos": "-1/sqrt(1 - u^2); -u/(1 - u^2)^1.5",
    "atan": "1/(1 + u^2); -2*u/(1 + u^2)/(1 + u^2)",
    "arcctg": "-1/(1 + u^2); 2*u/(1 + u^2)/(1 + u^2)",
    "sinh": "cosh(u); sinh(u)",
    "cosh": "sinh(u); cosh(u)",
    "tanh": "1/cosh(u)^2; -2*tanh(u)/cosh(u)^2",
    "coth": "-1/sinh(u)^2; 2*coth(u)/sinh(u)^2",
    "sech": "-sech(u)*tanh(u); sech(u)*(2*tanh(u)^2 - 1)",
    "csch": "-csch(u)*coth(u); csch(u)*(2*coth(u)^2 - 1)",
    "asinh": "1/sqrt(u^2 + 1); -u/(u^2 + 1)/sqrt(u^2 + 1)",
    "acosh": "1/sqrt(u^2 - 1); -u/(u^2 - 1)/sqrt(u^2 - 1)",
    "atanh": "1/(1 - u^2); 2*u/(1 - u^2)^2",
    "acoth": "1/(1 - u^2); 2*u/(1 - u^2)^2",
}
OPERANDS = ("u", "v")


@functools.cache
def _rules(operation: str) -> tuple[Node, ...]:
    texts = _TABLE["^" if operation == "pow" else operation].split(";")
    return tuple(read(f"f(u, v) = {text}")[0] for text in texts)


def first_derivative(operation: str, operand: int) -> Node:
    return _rules(operation)[operand]


def second_derivative(operation: str, operand: int, other: int) -> Node:
    rules = _rules(operation)
    return rules[1] if len(rules) == 2 else rules[2 + operand + other]
