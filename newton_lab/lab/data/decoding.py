"""From the bytes of a file to its lines of text."""

import codecs
import io
import re
from collections.abc import Iterator
from typing import BinaryIO

import attrs

# A larger file is refused, because it is held in memory with the cells that are used.
MOST_TABLE_BYTES = 200_000_000
# The encoding is guessed from this many bytes, unless the whole file is valid UTF-8.
ENCODING_SAMPLE_BYTES = 65_536

# The mark of UTF-32 begins with that of UTF-16, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# Excel and LibreOffice save a ZIP archive, and older versions of Excel a compound file.
_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_CONTROL_CHARACTERS = re.compile("[\x00-\x08\x0e-\x19]")
# A byte-order mark may recur where files were joined. Ctrl-Z ends a file from DOS.
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\x1a]")


@attrs.frozen
class Text:
    """The content of a text file, with its encoding."""

    content: bytes
    encoding: str

    def lines(self) -> Iterator[str]:
        """Yield each line with its ending, whichever system wrote it."""
        stream = io.TextIOWrapper(io.BytesIO(self.content), self.encoding, errors="replace")
        for line in stream:
            yield line if line.isascii() and "\x1a" not in line else _INVISIBLE.sub("", line)


def read_text(stream: BinaryIO) -> Text:
    """Return the text in a stream. Raise `ValueError` if it is too large, or is not text."""
    content = stream.read(MOST_TABLE_BYTES + 1)
    if len(content) > MOST_TABLE_BYTES:
        raise ValueError(
            f"the file is larger than the limit of {MOST_TABLE_BYTES // 10**6} MB. Load it in "
            "Python, and call newton_lab.fit"
        )
    if content.startswith(_WORKBOOK_SIGNATURES):
        raise ValueError(
            "this is a workbook or an archive, not a text table: save the sheet as CSV"
        )
    encoding = _encoding_of(content)
    if _CONTROL_CHARACTERS.search(content[:ENCODING_SAMPLE_BYTES].decode(encoding, "replace")):
        raise ValueError("this is not a text file: save the table as CSV")
    return Text(content, encoding)


def _encoding_of(content: bytes) -> str:
    sample = content[:ENCODING_SAMPLE_BYTES]
    for mark, encoding in _MARKS.items():
        if sample.startswith(mark):
            return encoding
    # In UTF-16 every digit has a zero byte, which comes first or second by the byte order.
    first, second = sample[::2].count(0), sample[1::2].count(0)
    if 4 * max(first, second) > len(sample):
        return "utf-16-be" if first > second else "utf-16-le"
    try:
        content.decode()
    except UnicodeDecodeError:
        # Russian words are runs of letters beyond ASCII, and Western ones have them singly.
        mixed = re.findall(rb"[A-Za-z][\xc0-\xff]|[\xc0-\xff][A-Za-z]", sample)
        return "cp1252" if len(mixed) > len(re.findall(rb"[\xc0-\xff]{2}", sample)) else "cp1251"
    return "utf-8"
