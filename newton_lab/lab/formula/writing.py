"""From a tree back to text or LaTeX, with only the brackets that are needed."""

import math
import re

from newton_lab.lab.formula.tree import Call, Chain, Node
from newton_lab.lab.text.latex import math_name

_SUM, _NEGATION, _PRODUCT, _POWER, _ATOM = range(5)
_COMMANDS = {
    **{name: f"\\{name}" for name in re.findall(r"\w+", "sin cos tan cot sec csc exp ln min max")},
    **{name: f"\\{name}" for name in ("sinh", "cosh", "tanh", "coth")},
    "asin": r"\arcsin", "acos": r"\arccos", "atan": r"\arctan",
    "log2": r"\log_{2}", "log10": r"\log_{10}",
}  # fmt: skip
_ENCLOSURES = {
    "sqrt": (r"\sqrt{", "}"),
    "cbrt": (r"\sqrt[3]{", "}"),
    "abs": (r"\left|", r"\right|"),
    "floor": (r"\lfloor ", r"\rfloor "),
    "ceil": (r"\lceil ", r"\rceil "),
}


def _negated(node: Node) -> Node | None:
    """What this is the negative of, if it is one."""
    return node.rest[0][1] if isinstance(node, Chain) and node.first == -1.0 else None


def _binding(node: Node) -> int:
    if not isinstance(node, Chain):
        return _ATOM
    if _negated(node) is not None:
        return _NEGATION
    return {"+": _SUM, "-": _SUM, "^": _POWER}.get(node.rest[0][0], _PRODUCT)


class TextWriter:
    """Text in which every product has its `*`, and which reads back as the same function."""

    def write(self, node: Node) -> str:
        if isinstance(node, float):
            return self._number(node)
        if isinstance(node, str):
            return self._variable(node)
        if isinstance(node, Call):
            return self._call(node)
        if (positive := _negated(node)) is not None:
            return "-" + self._operand(positive, _PRODUCT)
        if _binding(node) == _POWER:
            return self._power(node.first, node.rest[0][1])
        if _binding(node) == _PRODUCT:
            return self._product(node)
        terms = (f" {sign} {self._term(term)}" for sign, term in node.rest)
        return self.write(node.first) + "".join(terms)

    def _term(self, node: Node) -> str:
        text = self._operand(node, _NEGATION)
        return self._bracketed(text) if text.startswith("-") else text

    def _operand(self, node: Node, least_binding: int) -> str:
        text = self.write(node)
        return text if _binding(node) >= least_binding else self._bracketed(text)

    def _bracketed(self, text: str) -> str:
        return f"({text})"

    def _number(self, number: float) -> str:
        digits = re.sub(r"e\+?(-?)0*", r"e\1", repr(number).removesuffix(".0"))
        return {math.pi: "pi", math.e: "e"}.get(number, digits)

    def _variable(self, name: str) -> str:
        return name

    def _call(self, call: Call) -> str:
        return f"{call.function}({', '.join(map(self.write, call.arguments))})"

    def _power(self, base: Node, exponent: Node) -> str:
        return f"{self._operand(base, _ATOM)}^{self._operand(exponent, _ATOM)}"

    def _product(self, chain: Chain) -> str:
        factors = (sign + self._operand(factor, _POWER) for sign, factor in chain.rest)
        return self._operand(chain.first, _NEGATION) + "".join(factors)


class LatexWriter(TextWriter):
    """For mathematics mode. Only Cyrillic names need a package."""

    def _bracketed(self, text: str) -> str:
        return rf"\left({text}\right)"

    def _number(self, number: float) -> str:
        text = super()._number(number)
        if match := re.fullmatch(r"(.+)e(.+)", text):
            return ("" if match[1] == "1" else rf"{match[1]} \cdot ") + f"10^{{{match[2]}}}"
        return r"\pi" if text == "pi" else text

    def _variable(self, name: str) -> str:
        return math_name(name)

    def _call(self, call: Call) -> str:
        if call.function == "pow":
            return f"{{{self._power(*call.arguments)}}}"
        arguments = list(map(self.write, call.arguments))
        if call.function == "nthroot":
            return rf"\sqrt[{{{arguments[1]}}}]{{{arguments[0]}}}"
        if call.function in _ENCLOSURES:
            return arguments[0].join(_ENCLOSURES[call.function])
        name = _COMMANDS.get(call.function, rf"\mathrm{{{call.function}}}")
        return name + self._bracketed(", ".join(arguments))

    def _power(self, base: Node, exponent: Node) -> str:
        text, power = self._operand(base, _ATOM), self.write(exponent)
        name, bracket, rest = text.partition(r"\left(")
        function = base.function if isinstance(base, Call) else None
        if function in _COMMANDS and isinstance(exponent, float) and power.isdigit():
            return f"{name}^{{{power}}}{bracket}{rest}"
        if function not in (None, "abs") or (isinstance(base, float) and "^" in text):
            text = self._bracketed(text)
        return f"{text}^{{{power}}}"

    def _product(self, chain: Chain) -> str:
        first, sign = chain.first, ""
        if (positive := _negated(first)) is not None:
            first, sign = positive, "-"
        above = [first, *(factor for mark, factor in chain.rest if mark == "*")]
        below = [factor for mark, factor in chain.rest if mark == "/"]
        if not below:
            return sign + self._side_by_side(above)
        numerator, denominator = (
            self.write(side[0]) if len(side) == 1 else self._side_by_side(side)
            for side in (above, below)
        )
        return sign + rf"\frac{{{numerator}}}{{{denominator}}}"

    def _side_by_side(self, factors: list[Node]) -> str:
        first, *rest = (self._term(factor) for factor in factors)
        # A dot keeps a number, or a fraction, from running into what precedes it.
        needs_dot = r"[0-9{]|\\frac|\\left\([0-9]+\\right"
        has_word = any(re.search(r"\\(math|text)it", text) for text in (first, *rest))
        gap = r" \, " if has_word else " "
        return first + "".join((r" \cdot " if re.match(needs_dot, t) else gap) + t for t in rest)


TEXT, LATEX = TextWriter(), LatexWriter()


def definition(tree: Node, variables: tuple[str, ...], writer: TextWriter = TEXT) -> str:
    return f"f({', '.join(map(writer.write, variables))}) = {writer.write(tree)}"
