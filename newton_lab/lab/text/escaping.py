"""Keeping text as text in each output format."""

import codecs
import re
import sys

from newton_lab.core.text import encoding_of, spelled_for


def printable(text: str) -> str:
    """One line with no control characters, which a terminal would obey."""
    return "".join(c if c.isprintable() else " " if c.isspace() else repr(c)[1:-1] for c in text)


def markdown(text: str) -> str:
    entities = {"<": "&lt;", ">": "&gt;", "&": "&amp;"}
    pattern = r"[\\`*_\[\]|~$<>&]|^[#+=]|^-(?=[- ]|$)"
    # Markdown ignores up to three leading spaces, and takes four for a block of code.
    escaped = re.sub(pattern, lambda m: entities.get(m[0], "\\" + m[0]), printable(text).lstrip())
    return re.sub(r"^(\d+)([.)])(?= |$)", r"\1\\\2", escaped)  # it would begin a numbered list


def spreadsheet(text: str) -> str:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe precedes it."""
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


def matplotlib(text: str) -> str:
    """Dollars would start mathematics, and a leading underscore would hide a legend entry."""
    escaped = printable(text).replace("$", r"\$")
    return " " + escaped if escaped.startswith("_") else escaped


def encodable(text: str, format: str) -> str:
    """Rendered text for the standard output, whatever its encoding.

    Where that is not UTF-8, markup is written in ASCII, since its reader will assume UTF-8.
    """
    if not codecs.lookup(encoding_of(sys.stdout)).name.startswith("utf"):
        if format in ("html", "markdown"):
            return text.encode("ascii", "xmlcharrefreplace").decode()
        if format.startswith("latex"):  # to TeX, ^^d0 is the byte d0
            return "".join(chr(b) if b < 128 else f"^^{b:x}" for b in text.encode())
    return spelled_for(sys.stdout, text)
