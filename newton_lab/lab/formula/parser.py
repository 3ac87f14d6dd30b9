"""From tokens to a tree, by recursive descent."""

import math
from collections.abc import Callable

from newton_lab.lab.formula.frame import ONLY_THE_FUNCTION
from newton_lab.lab.formula.names import FUNCTIONS
from newton_lab.lab.formula.tokens import FormulaError, Token
from newton_lab.lab.formula.tree import (
    ARGUMENT_COUNTS,
    CONSTANTS,
    VARIADIC,
    Call,
    Chain,
    Node,
    divided,
    negated,
    raised,
)

MOST_DEPTH = 50
_CLOSERS = {"(": ")", "[": "]", "{": "}"}


class Parser:
    def __init__(self, text: str, tokens: list[Token]) -> None:
        self._text, self._tokens, self._index = text, tokens, 0
        self._depth = 0
        self._inside_bars = False

    def parse(self) -> Node:
        node = self._sum()
        if self._at(",", ";") and not self._is_decimal_comma(self._index):
            raise self._error(ONLY_THE_FUNCTION)
        if self._next.kind != "end":
            raise self._unexpected("an operator")
        return node

    @property
    def _next(self) -> Token:
        return self._tokens[self._index]

    def _take(self) -> Token:
        self._index += 1
        return self._tokens[self._index - 1]

    @property
    def _is_after_bracket(self) -> bool:
        """Asked after an operand, where the only sign can be a closing one."""
        return self._tokens[self._index - 1].kind == "sign"

    def _at(self, *signs: str) -> bool:
        return self._next.kind == "sign" and self._next.text in signs

    def _at_factor(self) -> bool:
        """Whether an implied product follows."""
        is_operand = self._next.kind not in ("sign", "end")
        return is_operand or self._at(*_CLOSERS) or (self._at("|") and not self._inside_bars)

    def _error(self, reason: str, token: Token | None = None) -> FormulaError:
        return FormulaError(reason, self._text, (token or self._next).position)

    def _is_decimal_comma(self, index: int) -> bool:
        place = self._tokens[index].position
        before, after = self._text[place - 1 : place], self._text[place + 1 : place + 2]
        return self._tokens[index].text == "," and before.isdigit() and after.isdigit()

    def _unexpected(self, wanted: str) -> FormulaError:
        if self._at(",") and self._is_decimal_comma(self._index):
            return self._error("a decimal comma is ambiguous: write a point, as in 1.5")
        found = "the formula ends" if self._next.kind == "end" else f"found {self._next.text!r}"
        return self._error(f"expected {wanted}, but {found}")

    def _sum(self) -> Node:
        first, rest = self._product(), []
        while self._at("+", "-"):
            rest.append((self._take().text, self._product()))
        return Chain(first, tuple(rest)) if rest else first

    def _product(self) -> Node:
        start, first = self._index, self._signed()
        rest: list[tuple[str, Node]] = []
        while self._at("*", "/") or self._at_factor():
            if self._at("*", "/"):
                rest.append((self._take().text, self._signed()))
            elif self._next.kind == "number":
                raise self._error("an operator is missing before this number: write * or ^")
            elif rest and rest[-1][0] == "/":
                raise self._error(
                    "a product without * after a division is ambiguous: "
                    "for 1/2x write (1/2)x or 1/(2x)"
                )
            elif self._may_close_outer_bars(start):
                raise self._error("these bars are ambiguous: write abs(...) for one inside another")
            else:
                rest.append(("*", self._signed()))
        return Chain(first, tuple(rest)) if rest else first

    def _may_close_outer_bars(self, start: int) -> bool:
        """As the third bar of `|2|x|-1|`, in the product that begins at `start`."""
        if not self._at("|") or self._tokens[self._index + 1].text not in ("+", "-"):
            return False
        earlier = [token.text for token in self._tokens[start : self._index]]
        return "|" in earlier and earlier[-1] != "|"

    def _nested(self, read: Callable[[], Node]) -> Node:
        """Every nesting passes through here, so this is where depth is limited."""
        self._depth += 1
        if self._depth > MOST_DEPTH:
            raise self._error(f"the formula is nested more than {MOST_DEPTH} deep")
        node = read()
        self._depth -= 1
        return node

    def _signed(self) -> Node:
        is_negative = False
        while self._at("+", "-"):
            is_negative ^= self._take().text == "-"
        node = self._nested(self._power)
        return negated(node) if is_negative else node

    def _power(self) -> Node:
        base = self._atom()
        if not self._at("^"):
            return base
        self._take()
        exponent = self._signed()
        runs_on = not (self._is_after_bracket or self._next.is_after_space) and self._at_factor()
        # x^2y is plainly a monomial, but e^2x is mostly meant as e^(2x).
        if isinstance(base, float) and runs_on:
            raise self._error("this exponent is ambiguous: for e^2x write e^(2x) or (e^2)x")
        return raised(base, exponent)

    def _atom(self) -> Node:
        if self._at(*_CLOSERS):
            return self._bracketed(1)[0]
        if self._at("|"):
            return Call("abs", self._bracketed(1))
        if self._next.kind in ("sign", "end"):
            raise self._unexpected("a number, a variable or a bracket")
        token = self._take()
        if token.kind == "function":
            special = {"frac": self._fraction, "root": self._root}.get(token.text)
            return special() if special else self._call(token)
        if token.kind == "number" and not math.isfinite(float(token.text)):
            raise self._error("this number is too large", token)
        if token.kind == "number":
            return float(token.text)
        return CONSTANTS[token.text] if token.kind == "constant" else token.text

    def _bracketed(self, most: float) -> tuple[Node, ...]:
        opener, was_inside = self._take(), self._inside_bars
        self._inside_bars = opener.text == "|"
        nodes, commas = [self._sum()], []
        while self._at(",", ";") and len(nodes) < most:
            commas.append(self._index)
            self._take()
            nodes.append(self._sum())
        if len(commas) > 1 and (close := [i for i in commas if self._is_decimal_comma(i)]):
            reason = "this comma is ambiguous: write a decimal point, or a space after the comma"
            raise self._error(reason, self._tokens[close[0]])
        if self._next.kind == "end":
            raise self._error(f"this {opener.text!r} is never closed", opener)
        if not self._at(closer := _CLOSERS.get(opener.text, "|")):
            raise self._unexpected(repr(closer))
        self._take()
        self._inside_bars = was_inside
        return tuple(nodes)

    def _group(self, wanted: str) -> Node:
        if not self._at(*_CLOSERS):
            raise self._unexpected(f"{wanted} in braces")
        return self._bracketed(1)[0]

    def _fraction(self) -> Node:
        return divided(self._group("the numerator"), self._group("the denominator"))

    def _root(self) -> Node:
        degree = self._group("the degree of the root")
        is_bracketed = self._at(*_CLOSERS)
        radicand = self._atom() if is_bracketed else self._bare_argument("the root", self._next)
        if isinstance(degree, float) and degree in (2, 3):
            return Call("sqrt" if degree == 2 else "cbrt", (radicand,))
        return Call("nthroot", (radicand, degree))

    def _call(self, name: Token) -> Node:
        base, power = self._base(), self._power_of_function(name)
        function = FUNCTIONS[name.text]
        count = ARGUMENT_COUNTS[function]
        if self._at(*_CLOSERS):
            takes_more = function in VARIADIC or name.text == "log"
            arguments = self._bracketed(math.inf if takes_more else count)
        else:
            arguments = (self._bare_argument(name.text, name),)
        if len(arguments) < count:
            raise self._error(f"{name.text} needs {count} arguments", name)
        if len(arguments) > 1 and name.text == "log":
            reason = "log with a comma is ambiguous: write a base as in log_3(x), and 1.5 for 1,5"
            raise self._error(reason, name)
        call = Call(function, arguments) if base is None else _logarithm(arguments[0], base)
        return call if power is None else raised(call, power)

    def _base(self) -> Node | None:
        """As in `log_3 x`; the scanner lets an underscore through only after `log`."""
        if not self._at("_"):
            return None
        self._take()
        if self._next.kind == "function":
            raise self._unexpected("the base in braces")
        return self._atom()

    def _power_of_function(self, name: Token) -> float | None:
        """As in `sin²(x)`."""
        if not self._at("^"):
            return None
        self._take()
        power = None if self._at("-") or self._next.kind == "function" else self._atom()
        if not isinstance(power, float):
            reason = "this power of a function is ambiguous: write (sin(x))^n, or asin(x)"
            raise self._error(reason, name)
        return power

    def _bare_argument(self, function: str, place: Token) -> Node:
        """As in `sin x`. It must be plain where it ends."""
        if self._next.kind in ("sign", "end") and not self._at("|"):
            raise self._unexpected(f"the argument of {function} in brackets")
        is_call = self._next.kind == "function"
        argument = self._nested(self._atom) if is_call else self._atom()
        # sin x cos y is a product, but ln sin x cos y may be one logarithm.
        next_is_apart = self._next.kind == "function" and (self._is_after_bracket or not is_call)
        if self._at("^", "/") or (self._at_factor() and not next_is_apart):
            reason = f"the argument of {function} is ambiguous: put it in brackets"
            raise self._error(reason, place)
        return argument


def _logarithm(argument: Node, base: Node) -> Node:
    named: dict[Node, str] = {2.0: "log2", 10.0: "log10", math.e: "ln"}
    if base in named:
        return Call(named[base], (argument,))
    return divided(Call("ln", (argument,)), Call("ln", (base,)))
