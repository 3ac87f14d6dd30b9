"""Laying out rows of text, and fitting text to a stream that is not UTF-8."""

import itertools
import unicodedata
from collections.abc import Sequence

_SPELLINGS = {
    "−": "-", "–": "-", "—": "-", "·": "*", "⋅": "*", "×": "*", "÷": "/", "⁄": "/", "±": "+/-",
    "‖": "||", "√": "sqrt", "≤": "<=", "≥": ">=", "≠": "!=", "≈": "~", "→": "->", "∞": "inf",
    "∇": "grad ", "∂": "d", "λ": "lambda", "Λ": "Lambda", "⁻": "-", "ᵀ": "^T",
    **dict.fromkeys("“”„«»", '"'),
    **dict.fromkeys("‘’′", "'"),
}  # fmt: skip
_RAISED = "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"


def encoding_of(stream: object) -> str:
    return getattr(stream, "encoding", None) or "utf-8"


def spelled_for(stream: object, text: str) -> str:
    """The text with what the stream cannot write spelled in ASCII, as alpha for α or ^2 for ²."""
    encoding = encoding_of(stream)
    if text.isascii() or _fits(text, encoding):
        return text
    parts = []
    for is_raised, group in itertools.groupby(text, _RAISED.__contains__):
        signs = "".join(group)
        if is_raised and not _fits(signs, encoding):
            parts += ["^", *map(_spelled, signs)]
        else:
            parts += [sign if _fits(sign, encoding) else _spelled(sign) for sign in signs]
    return "".join(parts)


def _fits(text: str, encoding: str) -> bool:
    try:
        text.encode(encoding)
    except UnicodeEncodeError:
        return False
    return True


def _spelled(sign: str) -> str:
    if sign in _SPELLINGS or sign.isascii():
        return _SPELLINGS.get(sign, sign)
    if (simpler := unicodedata.normalize("NFKC", sign)) != sign:
        return "".join(map(_spelled, simpler))
    match unicodedata.name(sign, "").split():
        case ["GREEK", size, "LETTER", name]:
            return name.lower() if size == "SMALL" else name.capitalize()
    return sign.encode("ascii", "backslashreplace").decode()


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def aligned(rows: Sequence[Sequence[str]], to_right: Sequence[bool]) -> list[str]:
    """One line a row, with the columns padded to equal width."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            cell.rjust(width) if right else cell.ljust(width)
            for cell, width, right in zip(row, widths, to_right, strict=True)
        ).rstrip()
        for row in rows
    ]


def html_row(cells: Sequence[str], tag: str, to_right: Sequence[bool] | None = None) -> str:
    import html  # only a notebook or a page needs it

    sides = ["right" if right else "left" for right in to_right or [True] * len(cells)]
    parts = [
        f'<{tag} style="text-align:{side}">{html.escape(cell)}</{tag}>'
        for cell, side in zip(cells, sides, strict=True)
    ]
    return f"<tr>{''.join(parts)}</tr>"


def shortened(text: str, most_characters: int) -> str:
    return text if len(text) <= most_characters else text[: most_characters - 3] + "..."
