"""From tokens to a tree, by recursive descent."""

import math

from newton_lab.lab.formula.tokens import FormulaError, Token
from newton_lab.lab.formula.tree import CONSTANTS, FUNCTIONS, VARIADIC, Call, Chain, Node

MOST_DEPTH = 50
_CLOSERS = {"(": ")", "[": "]", "{": "}"}


class Parser:
    def __init__(self, text: str, tokens: list[Token]) -> None:
        self._text, self._tokens, self._index = text, tokens, 0
        self._depth = 0
        self._inside_bars = False

    def parse(self) -> Node:
        node = self._sum()
        if self._next.kind != "end":
            raise self._unexpected("an operator")
        return node

    @property
    def _next(self) -> Token:
        return self._tokens[self._index]

    def _take(self) -> Token:
        self._index += 1
        return self._tokens[self._index - 1]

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
        return (
            self._text[place - 1 : place].isdigit() and self._text[place + 1 : place + 2].isdigit()
        )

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
        first = self._signed()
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
            else:
                rest.append(("*", self._signed()))
        return Chain(first, tuple(rest)) if rest else first

    def _signed(self) -> Node:
        """Every nesting passes through here, so this is where depth is limited."""
        self._depth += 1
        if self._depth > MOST_DEPTH:
            raise self._error(f"the formula is nested more than {MOST_DEPTH} deep")
        is_negative = False
        while self._at("+", "-"):
            is_negative ^= self._take().text == "-"
        node = self._power()
        self._depth -= 1
        return Chain(-1.0, (("*", node),)) if is_negative else node

    def _power(self) -> Node:
        base = self._atom()
        if not self._at("^"):
            return base
        self._take()
        exponent = self._signed()
        is_bare = self._tokens[self._index - 1].kind != "sign"
        is_close = not self._text[self._next.position - 1].isspace()
        # x^2y is plainly a monomial, but e^2x is mostly meant as e^(2x).
        if isinstance(base, float) and is_bare and is_close and self._at_factor():
            raise self._error("this exponent is ambiguous: for e^2x write e^(2x) or (e^2)x")
        return Chain(base, (("^", exponent),))

    def _atom(self) -> Node:
        if self._at(*_CLOSERS):
            return self._bracketed(1)[0]
        if self._at("|"):
            return Call("abs", self._bracketed(1))
        if self._next.kind in ("sign", "end"):
            raise self._unexpected("a number, a variable or a bracket")
        token = self._take()
        if token.kind == "function":
            return self._call(token)
        if token.kind == "number" and not math.isfinite(float(token.text)):
            raise self._error("this number is too large", token)
        if token.kind == "number":
            return float(token.text)
        return CONSTANTS[token.text] if token.kind == "constant" else token.text

    def _bracketed(self, most: float) -> tuple[Node, ...]:
        opener, was_inside = self._take(), self._inside_bars
        self._inside_bars = opener.text == "|"
        nodes, commas = [self._sum()], []
        while self._at(",") and len(nodes) < most:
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

    def _call(self, name: Token) -> Node:
        power: Node | None = None
        if self._at("^"):  # sin²(x)
            self._take()
            power = None if self._at("-") or self._next.kind == "function" else self._atom()
            if not isinstance(power, float):
                reason = "this power of a function is ambiguous: write (sin(x))^n, or asin(x)"
                raise self._error(reason, name)
        count = FUNCTIONS[name.text]
        if self._at(*_CLOSERS):
            arguments = self._bracketed(math.inf if name.text in VARIADIC else count)
        else:
            arguments = (self._bare_argument(name),)
        if len(arguments) < count:
            raise self._error(f"{name.text} needs {count} arguments", name)
        call = Call(name.text, arguments)
        return call if power is None else Chain(call, (("^", power),))

    def _bare_argument(self, name: Token) -> Node:
        """As in `sin x`. It must be plain where it ends."""
        if self._next.kind in ("number", "constant", "variable") or self._at("|"):
            argument = self._atom()
            if not (self._at("^", "/") or (self._at_factor() and self._next.kind != "function")):
                return argument
            raise self._error(f"the argument of {name.text} is ambiguous: put it in brackets", name)
        raise self._unexpected(f"the argument of {name.text} in brackets")
