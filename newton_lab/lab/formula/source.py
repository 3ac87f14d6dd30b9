"""A formula's text while it is rewritten into plain notation."""

import functools
import re
from collections.abc import Callable, Iterable, Sequence

from newton_lab.lab.formula.tokens import FormulaError

LETTER = "[a-zα-ωа-я]"
INDEX = r"_?[0-9]+|_\{[0-9]+\}|\[[0-9]+\]"

Pieces = Sequence[str | int]
"""A replacement: new text, and the numbers of the groups to keep."""


class Source:
    """`cased[i]` came from `text[places[i]]`, so that an error points into the user's own text."""

    def __init__(self, text: str, pieces: Iterable[tuple[str, int]]) -> None:
        characters = [(character, place) for piece, place in pieces for character in piece]
        self.text = text
        self.cased = "".join(character for character, _ in characters)
        self.places = [*(place for _, place in characters), len(text)]

    @functools.cached_property
    def plain(self) -> str:
        """In small letters, one for one."""
        return "".join(c.lower() if len(c.lower()) == 1 else c for c in self.cased)

    def error(self, reason: str, index: int) -> FormulaError:
        return FormulaError(reason, self.text, self.places[index])

    def refuse(self, pattern: str, reason: str) -> None:
        if match := re.search(pattern, self.cased):
            raise self.error(reason, match.start())

    def part(self, start: int, end: int) -> "Source":
        return Source(self.text, self._pieces(start, end))

    def replaced(self, pattern: str, new: Pieces | Callable[[re.Match[str]], Pieces]) -> "Source":
        pieces: list[tuple[str, int]] = []
        done = 0
        for match in re.finditer(pattern, self.cased):
            pieces += self._pieces(done, match.start())
            for piece in new(match) if callable(new) else new:
                if isinstance(piece, int):
                    pieces += self._pieces(*match.span(piece))
                else:
                    pieces.append((piece, self.places[match.start()]))
            done = match.end()
        return Source(self.text, pieces + self._pieces(done, len(self.cased))) if done else self

    def _pieces(self, start: int, end: int) -> list[tuple[str, int]]:
        return list(zip(self.cased[start:end], self.places[start:end], strict=True))
