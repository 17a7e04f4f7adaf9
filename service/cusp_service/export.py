"""A study's table as CSV that is safe to open in a spreadsheet."""

import csv
import io
import re

from cusp_schema.study import StudyResults

# Spreadsheets of many countries split a line at semicolons, so a cell may start after one too.
_FORMULA_START = re.compile(r"""(^|[;\t\r\n])(?=[\s"]*[=+\-@＝＋－＠])""")


def to_csv(results: StudyResults) -> bytes:
    """Units stand in the headers. Text that would be run as a formula gets an apostrophe."""
    text = io.StringIO()
    writer = csv.writer(text)
    units, columns = results.units, results.columns
    writer.writerow(f"{key} ({units[key]})" if key in units else key for key in columns)
    for row in results.rows:
        values = (getattr(row, key) for key in columns)
        writer.writerow(_defuse(value) if isinstance(value, str) else value for value in values)
    # Excel takes a file for UTF-8 only if it starts with a byte-order mark.
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")


def _defuse(text: str) -> str:
    return _FORMULA_START.sub(r"\1'", text)
