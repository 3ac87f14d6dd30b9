"""The words of a formula and the error in reading one. Each knows its place in the text."""

from typing import Literal, NamedTuple

from newton_lab.lab.text.escaping import printable


class FormulaError(ValueError):
    """A formula that cannot be read. `position` is the index of the fault in `text`."""

    def __init__(self, reason: str, text: str, position: int) -> None:
        super().__init__(reason, text, position)
        self._reason = reason
        self.text: str = text
        self.position: int = position

    def __str__(self) -> str:
        begin = max(0, self.position - 40)
        before = printable(self.text[begin : self.position])
        excerpt = before + printable(self.text[self.position : self.position + 40])
        caret = " " * len(before) + "^"
        return f"{self._reason} (at character {self.position + 1})\n  {excerpt}\n  {caret}"


class Token(NamedTuple):
    kind: Literal["number", "constant", "variable", "function", "sign", "end"]
    text: str
    position: int
    is_after_space: bool = False
