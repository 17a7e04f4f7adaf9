"""Every format, in every way that editors and operating systems save text."""

import codecs
import gzip
import re

import pytest
from geometry_files import WATER, WRITERS, assert_atoms, gaussian, only, read, xyz

from cusp_schema.readers import MAX_BYTES, MAX_FRAMES, ReadError, read_file

ENCODINGS = {
    **{name: (b"", name) for name in ("utf-8", "utf-8-sig", "cp1252", "mac-roman", "cp850")},
    **{name: (b"", name) for name in ("utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")},
    "utf-16-le, marked": (codecs.BOM_UTF16_LE, "utf-16-le"),
    "utf-16-be, marked": (codecs.BOM_UTF16_BE, "utf-16-be"),
    "utf-32-le, marked": (codecs.BOM_UTF32_LE, "utf-32-le"),
    "utf-32-be, marked": (codecs.BOM_UTF32_BE, "utf-32-be"),
}
EDITS = {
    "no last line end": str.rstrip,
    "blank lines after": lambda text: text + "\n \n\t\n",
    "blank lines before": lambda text: "\n\n" + text,
    "double spacing": lambda text: text.replace("\n", "\n\n"),
    "trailing blanks": lambda text: text.replace("\n", " \t\n"),
    "indented": lambda text: re.sub(r"(?m)^", "    ", text),
    "tabs": lambda text: re.sub(" +", "\t", text),
    "blanks collapsed": lambda text: re.sub(" +", " ", text),
    "no-break spaces": lambda text: text.replace(" ", "\u00a0"),
    "typographic minus": lambda text: text.replace("-", "\u2212"),
    "en dash": lambda text: text.replace("-", "\u2013"),
    "curly quotes": lambda text: re.sub('"(.*)"', "\u201c\\1\u201d", text),
    "zero-width spaces": lambda text: text.replace("\n", "\u200b\n"),
    "Unicode line ends": lambda text: text.replace("\n", "\u2028"),
    "DOS end of file": lambda text: text + "\x1a",
    "padded with NUL": lambda text: text + "\0" * 64,
    "terminal colours": lambda text: re.sub(r"(?m)^(.+)$", "\x1b[1;32m\\1\x1b[0m", text),
    "Markdown fence": lambda text: f"```text\n{text}```\n",
}


@pytest.mark.parametrize("write", WRITERS)
@pytest.mark.parametrize("encoding", ENCODINGS)
def test_encodings_and_line_ends(write, encoding):
    mark, codec = ENCODINGS[encoding]
    for line_end in ("\n", "\r\n", "\r", "\r\r\n"):
        molecule = only(mark + write(WATER, -1).replace("\n", line_end).encode(codec))
        assert_atoms(molecule, WATER)
        assert molecule.charge == -1


@pytest.mark.parametrize("write", WRITERS)
@pytest.mark.parametrize("edit", EDITS)
def test_edits_that_change_no_meaning(write, edit):
    if (write, edit) == (gaussian, "double spacing"):
        with pytest.raises(ReadError, match="blank line that ends the molecule"):
            read(EDITS[edit](write(WATER)))
        return
    molecule = only(EDITS[edit](write(WATER, -1)))
    assert_atoms(molecule, WATER)
    assert molecule.charge == -1


@pytest.mark.parametrize("write", WRITERS)
@pytest.mark.parametrize("name", ["a.xyz", "a.SDF", "a.pdb", "a.gjf", "a.xyz.txt", ""])
def test_content_outweighs_the_name(write, name):
    assert_atoms(only(write(WATER), name), WATER)


def test_joined_files_that_each_have_a_mark():
    assert len(read(xyz(WATER).encode("utf-8-sig") * 3).molecules) == 3


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b" \r\n\r\n", "empty"),
        (gzip.compress(xyz(WATER).encode()), "gzip"),
        (b"{\\rtf1\\ansi O 0 0 0}", "rich text"),
        (b"PK\x03\x04\x14\x00", "office document"),
        (bytes(range(256)), "binary"),
        (xyz(WATER).encode("utf-16")[:-1], "UTF-16 that is damaged"),
        (b"<!DOCTYPE html><p>O 0 0 0", "web page"),
        (b" $contrl $end\n $data\nt\nC1\nO 8.0 0 0 0\n $end", "GAMESS"),
        (b" * O   R   C   A *\n* xyz 1 2\nO 0 0 0\n*", "ORCA output"),
        (b"data_si\n_cell_length_a 5.43\nSi 0 0 0", "periodic"),
        (b"x" * (MAX_BYTES + 1), "larger than 16 MiB"),
        (b"x" * 10_001, "line 1: longer than 10,000"),
        (b"\n" * 500_001 + b"x", "more than 500,000 lines"),
        (b"1\n\nH 0 0 0\n" * (MAX_FRAMES + 1), "more than 10,000 frames"),
        (b"H 0 0 0\n" * 2001, "line 2001: more than 2,000 atoms"),
        (b"1\n\nH 0 0 0\n" + b"text\n" * 1001, "1,000 lines that are no atoms"),
        (b'{"molecule": ' + b"[" * 100_000, "nested too deeply"),
        (b'{"species": ["H"], "species": ["He"]}', "given twice"),
        (b'{"species": ["H"],\n"positions": [[0, 0, 0]],}', "line 2: not valid JSON"),
        (b'{"species": ["H"], "positions": [[0, 0, 0]]}', "never guessed"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_geometry_is_named(content, cause):
    with pytest.raises(ReadError, match=f"^file: .*{cause}"):
        read(content)


def test_an_empty_job_file_is_named_as_such():
    with pytest.raises(ReadError, match="empty"):
        read(b"\n", "job.json")


def test_paths_that_cannot_be_read(tmp_path):
    for path, cause in ((tmp_path / "none.xyz", "no such file"), (tmp_path, "is a directory")):
        with pytest.raises(ReadError, match=cause):
            read_file(path)
