"""Which variables a formula has, `x(1)` among them, and in what order."""

import re
from collections import defaultdict

from newton_lab.lab.formula.names import GREEK, natural_order, stem
from newton_lab.lab.formula.tokens import FormulaError, Token

Declared = tuple[str, ...] | None


def refuse_equation_number(text: str, tokens: list[Token]) -> None:
    """In `x² + y²  (3)` the bracket would be taken for a factor."""
    if len(tokens) < 5:
        return
    before, opener, number, closer, _ = tokens[-5:]
    is_label = re.fullmatch(r"\([1-9][0-9]*(\.[0-9]+)?\)", opener.text + number.text + closer.text)
    ends_operand = before.kind == "number" or before.text == ")"
    # The exponent of sin² (3), and the base of log_2 (3), are no operands.
    is_argument = any(
        token.kind == "function" and mark.text in ("^", "_")
        for token, mark in zip(tokens[-9:], tokens[-9:][1:], strict=False)
    )
    if is_label and opener.is_after_space and ends_operand and not is_argument:
        reason = "this looks like the number of an equation: leave it out, or put * before it"
        raise FormulaError(reason, text, opener.position)


def with_bracketed_indices(text: str, tokens: list[Token], declared: Declared) -> list[Token]:
    """MATLAB's `x(1)` as the one variable x1."""
    uses: dict[str, list[int]] = defaultdict(list)
    alone = set()
    for place, token in enumerate(tokens):
        if _has_index(tokens, place):
            uses[token.text].append(place)
        elif token.kind == "variable":
            _refuse_running_index(text, tokens[place : place + 5], declared)
            alone.add(token.text)
    joined: list[Token | None] = list(tokens)
    for name, places in uses.items():
        indexed = {name + tokens[place + 2].text for place in places}
        is_vector = declared == (name,) and _is_vector(name, indexed | alone)
        is_scalar = name in (declared or ()) and not is_vector
        if is_scalar and len(indexed) == 1:
            continue
        if is_scalar or name in alone:
            index = tokens[places[0] + 2].text
            reason = (
                f"{name}({index}) is ambiguous, since {name} is also a variable by itself: "
                f"write {name}_{index} for an index, or {name}*{index} for a product"
            )
            raise FormulaError(reason, text, tokens[places[0]].position)
        for place in places:
            variable = tokens[place]._replace(text=name + tokens[place + 2].text)
            joined[place : place + 4] = [variable, None, None, None]
    return [token for token in joined if token]


def _has_index(tokens: list[Token], place: int) -> bool:
    name, *rest = tokens[place : place + 4]
    is_base = tokens[place - 1].text == "_"
    if name.kind != "variable" or not name.text.isalpha() or is_base or len(rest) < 3:
        return False
    return rest[0].text + rest[2].text in ("()", "[]") and rest[1].text.isdigit()


def _refuse_running_index(text: str, tokens: list[Token], declared: Declared) -> None:
    """`x[i]` and `x[-1]` come from a program, and are no products."""
    name, *rest = tokens
    match = re.match(r"\[(?:-[0-9]+\]|([ij])[-+\]])", "".join(token.text for token in rest))
    if match and name.text.isalpha() and match[1] not in (declared or ()):
        reason = "an index is a whole number from 0 up; for a product put * before the bracket"
        raise FormulaError(reason, text, rest[0].position)


def _is_vector(name: str, used: set[str]) -> bool:
    """With no gap, since x4 - 2x2 is what a PDF leaves of x⁴ - 2x²."""
    return any(used == {f"{name}{first + i}" for i in range(len(used))} for first in (0, 1))


def ordered_variables(text: str, tokens: list[Token], declared: Declared) -> tuple[str, ...]:
    used = {token.text: token.position for token in reversed(tokens) if token.kind == "variable"}
    if declared and not (used and len(declared) == 1 and _is_vector(declared[0], set(used))):
        if strangers := sorted(used.keys() - declared):
            reason = f"{strangers[0]!r} is not among the variables ({', '.join(declared)})"
            raise FormulaError(reason, text, used[strangers[0]])
        return declared
    if not used:
        raise FormulaError("the formula has no variable to minimise over", text, 0)
    for name, position in used.items():
        if stem(name) in GREEK and (twin := name.replace(stem(name), GREEK[stem(name)])) in used:
            reason = f"{name!r} beside {twin!r} is ambiguous: spell a variable one way"
            raise FormulaError(reason, text, position)
    return tuple(sorted(used, key=natural_order))
