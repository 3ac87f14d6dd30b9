"""Each way of saving a text table gives its numbers, or a message with the cause."""

import io
import itertools
import re
import zipfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from newton_lab.lab.data import columns, decoding
from newton_lab.lab.data.columns import read_columns
from newton_lab.lab.data.decoding import read_text
from newton_lab.lab.data.header import find_header
from tests.fitting.samples import S, V

SAMPLE = (Path(__file__).parent / "rates.csv").read_text("utf-8")
X, Y = [1, 2, 3, 4], [3.1, 4.9, -7.2, 8.8]
ROWS = "1,3.1\n2,4.9\n3,-7.2\n4,8.8\n"
SPACED = ROWS.replace(",", " ")
GERMAN = ROWS.replace(",", ";").replace(".", ",")


def read(content, names="xy", decimal=None):
    """Return the numbers of two columns, and the notes."""
    text = read_text(io.BytesIO(content if isinstance(content, bytes) else content.encode()))
    header = find_header(list(text.lines()), names[1], [names[0]], decimal)
    places = [place for name in names for place in header.find(name, is_exact=False)]
    if len(places) != 2:
        raise ValueError(header.described())
    found = read_columns(text, header, places, decimal)
    return [found.numbers[place].tolist() for place in places], " ".join(found.notes)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1251"])
@pytest.mark.parametrize("delimiter", [",", ";", "\t", " ", "   ", " ; "])
def test_the_sample_saved_in_every_ordinary_way_gives_its_numbers(encoding, delimiter):
    table = [line.split(",") for line in SAMPLE.splitlines()]
    titles = ["", "Опыт 3, 12.05.2024\n\n", "# s and v, as measured\n# T = 25\n"]
    for mark, ending, title, quote, case in itertools.product(
        ".,", ["\n", "\r\n", "\r", "\n\n"], titles, ["", '"'], [str, str.title]
    ):
        if mark == delimiter and not quote:
            continue
        header = [case(cell).replace("Μ", "µ") for cell in table[0]]
        rows = [header, *([cell.replace(".", mark) for cell in row] for row in table[1:])]
        lines = [delimiter.join(quote + cell + quote for cell in row) for row in rows]
        content = (title + "\n".join(lines)).replace("\n", ending)
        assert read(content.encode(encoding), "sv") == ([S.tolist(), V.tolist()], ""), content


@pytest.mark.parametrize(
    "content",
    [
        ROWS,
        GERMAN,
        SPACED.replace(".", ","),
        "My nice data\n" + SPACED,
        "y against x\n" + SPACED,
        "# y data\n" + SPACED,
        ROWS.replace("\n", ",\n"),
        "".join(f",{row}\n" for row in ROWS.split()),
        "2024,5\nx,y\n" + ROWS,
        "# x y\n" + SPACED,
        "% x y\n" + SPACED,
        "sep=;\nx;y\n" + GERMAN,
        "Title,,\n,,\nx,y,\n" + ROWS.replace("\n", ",\n,,\n"),
        '"x, s","y\n(m)"\n' + ROWS,
        "x / s;y [m]\n" + GERMAN,
        "x （s）,y (%)\n" + ROWS.replace(",", " s,").replace("\n", "%\n"),
        "x (m s)  y (mol / l)\n" + SPACED,
        ("х;у\n" + GERMAN).encode("cp1251"),
        ("x (µm);y (°C);Größe\n" + GERMAN.replace("\n", ";0\n")).encode("cp1252"),
        "x,y (m),± y\n" + ROWS.replace("\n", ",0.1\n"),
        "x,y\n" + ROWS.replace("\n", "  # checked\n") + "# end\n\x1a",
        "x,y\n1.,31E-1\n+2,.49d1\n3,−7.2\n４,８．８\n",
        "x;y\n1;3.1\n2;4,9\n3;-7.2\n4;8,8\n",
        "x\t\ty\n1\t\t3.1\n2\t4.9\n3 -7.2\n4\t\t8.8\n",
        ',x,note,y\n0,1,"a, b",3.1\n1,2,"two\nlines",4.9\n2,3,,-7.2\n3,4,5",8.8\n',
        '"x" "y"\n"1" 1 3.1\n"2" 2 4.9\n"3" 3 -7.2\n"4" 4 8.8\n',
    ],
)
def test_other_ordinary_forms_give_the_same_numbers(content):
    assert read(content) == ([X, Y], "")


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("x,y\n5,\n" + ROWS + ",6\n7\n", "3 rows with an empty cell (lines 2, 7 and 8)"),
        ("x,y\nTime,Rate\ns,1/s\n" + ROWS, "2 rows of text (lines 2 and 3)"),
        ("x,y\n" + ROWS + "End of data\n", "1 row of text (line 6)"),
        ("x,y\n#5,6\n" + ROWS, "1 row marked as a comment (line 2)"),
        ("x,y\n" + ROWS.replace("3,", "x,y\n3,"), "1 row with the header again (line 4)"),
        ("x,y,z\n" + ROWS, "4 rows with too few cells (lines 2, 3, 4 and 5)"),
        ("|x|y|\n|-|-|\n|1|3.1|\n|2|4.9|\n|3|-7.2|\n|4|8.8|\n", "1 row of text (line 2)"),
    ],
)
def test_every_row_that_is_left_out_or_is_short_is_counted(content, note):
    numbers, notes = read(content)
    assert numbers == [X, Y] and note in notes


@pytest.mark.parametrize(
    ("content", "decimal", "y", "is_noted"),
    [
        ("x,y\n1,1.234\n2,900\n", None, [1.234, 900], False),
        ("x;y\n1;1,234\n2;0,500\n", None, [1.234, 0.5], False),
        ("x\ty\n1,5\t1,234\n2\t5\n", None, [1.234, 5], False),
        ("x;y\n1;1.234\n2;2.345,5\n", None, [1234, 2345.5], False),
        ('x,y\n1,"1,234"\n2,"1,234,567"\n', None, [1234, 1234567], False),
        ("x;y\n1;1 234,5\n2;1\u00a0234\n", None, [1234.5, 1234], False),
        ("x;y\n1;1.234\n2;900\n", "comma", [1234, 900], False),
        ("x;y\n1;1.234\n2;900\n", "point", [1.234, 900], False),
        ("1,2,3\n4,5,6\n", "point", [2, 5], False),
        ("x;y\n1;1,234\n2;2,345\n", None, [1.234, 2.345], True),
        ("x\ty\n1\t1.234\n2\t2.345\n", None, [1.234, 2.345], True),
        ("x;y\n0,5;1.234\n2;900\n", None, [1234, 900], True),
    ],
)
def test_a_mark_that_may_group_thousands_is_settled_or_noted(content, decimal, y, is_noted):
    numbers, notes = read(content, decimal={"point": ".", "comma": ",", None: None}[decimal])
    assert numbers[1] == y
    assert (f"on line 2 is read as {y[0]}" in notes) == bool(notes) == is_noted


def workbook():
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr("xl/workbook.xml", "")
    return stream.getvalue()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        *(
            (f"x,y\n{ROWS}5,{cell}\n", f"'{cell}' in column 'y' on line 6 is not a number")
            for cell in ("NaN", "inf", "n/a", "#DIV/0!", "5%", "<0.1", "1_0", "1.2.3", "1-2", "e")
        ),
        ("x,y\n#N/A,1\n" + ROWS, "'#N/A' in column 'x' on line 2 is not a number"),
        ("x,y (m)\n1,2 m\n2,3 mm\n", "'3 mm' in column 'y (m)' on line 3 is not a number"),
        ("x,y\n1,1e999\n", "'1e999' in column 'y' on line 2 is too large"),
        ("0,3.1x\n" + ROWS, "'3.1x' in column 'y' on line 1 is not a number"),
        ("x\ty\n1\t1,234\n2\t2,345\n", "'1,234' in column 'y' on line 2 is ambiguous"),
        ("x\ty\n1\t900\n2\t1.900\n", "'1.900' in column 'y' on line 3 is ambiguous"),
        ("x;y\n1;3,1\n2;4.925\n", "'4.925' in column 'y' on line 3 is ambiguous"),
        (ROWS.replace(".", ","), "line 1 is ambiguous, because its commas may be decimal commas"),
        ("x,y\n" + ROWS.replace(".", ","), "line 2 has 3 cells, but the table has 2 columns"),
        ("# y x\n" + SPACED.replace("\n", " 0\n"), "line 2 has 3 cells, but the table has 2"),
        ("x y z\n1 2 3\n4 5\n", "line 3 has 2 cells, but the table has 3 columns"),
        ("x,y\n" + ROWS + "5;6\n", "line 6 lacks the delimiter ','"),
        ("run,x,y\na,1,2\nb,2,3\nTotal,3,5\n", "line 4 is labelled 'Total'"),
        ('x,y,z\n0,1,"a\n' + ROWS, "line 2 opens a quote that is not closed by line 3"),
        ('x,y\n1,2\n2,"3\n', "line 3 opens a quote"),
        ('"Title\nx,y\n' + ROWS, "line 1 opens a quote"),
        ("x,y\n", "no row has a number in each of the columns 'x', 'y'"),
        (" \n\n", "the file is empty"),
        ("Dear Sir\n", "no table was found"),
        (workbook(), "save the sheet as CSV"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "save the sheet as CSV"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "not a text file"),
    ],
    ids=lambda value: repr(value)[-30:],
)
def test_a_refusal_names_the_line_and_the_cause(content, words):
    with pytest.raises(ValueError, match=re.escape(words)):
        read(content)


def test_the_limits_on_size_are_stated(monkeypatch):
    monkeypatch.setattr(columns, "MOST_TABLE_ROWS", 3)
    with pytest.raises(ValueError, match="limit of 3 rows"):
        read(ROWS)
    monkeypatch.setattr(decoding, "MOST_TABLE_BYTES", 10**6)
    with pytest.raises(ValueError, match="limit of 1 MB"):
        read(ROWS * 10**5)


@settings(max_examples=300)
@given(st.lists(st.sampled_from([*'xy,;\t "#.|(\n\n\n', "1", "2.5", "1,234", "x,y\n", "1,2\n"])))
def test_any_text_gives_columns_of_one_length_or_a_message(pieces):
    try:
        (x, y), _ = read("".join(pieces))
    except ValueError as error:
        assert re.search("line|column|empty", str(error))
    else:
        assert len(x) == len(y) > 0
