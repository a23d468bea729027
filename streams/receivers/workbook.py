"""The sheets of an xlsx workbook, as the CSV that they would be saved as."""

import csv
import io
import re
import warnings
from collections.abc import Iterable, Iterator
from datetime import datetime
from itertools import islice
from typing import IO, Any
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipInfo

from streams.errors import UserError

MAX_XML_BYTES = 256 * 1024**2

_MAX_ROWS = 1024**2
"""Excel's own limit."""
_MAX_COLUMNS = 256
_ROWS_PER_CHUNK = 256
_DAMAGED = "the workbook is damaged: save it again, or as CSV"


def sheets(file: IO[bytes], entries: list[ZipInfo]) -> Iterator[tuple[str, Iterator[bytes]]]:
    try:
        import openpyxl
    except ImportError:
        raise UserError(
            "reading a workbook needs openpyxl, from the xlsx extra: pip install '.[xlsx]'"
        ) from None
    if sum(each.file_size for each in entries) > MAX_XML_BYTES:
        raise UserError(f"refused: the workbook unpacks to more than {MAX_XML_BYTES:,} bytes")
    if any(each.compress_type not in (ZIP_STORED, ZIP_DEFLATED) for each in entries):
        raise UserError(_DAMAGED)
    # It warns of styles and extensions that it does not know, none of which matter here.
    warnings.filterwarnings("ignore", module="openpyxl")
    try:
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
    except Exception:  # openpyxl passes on whatever its XML leads to.
        raise UserError(_DAMAGED) from None
    for sheet in book.worksheets:
        yield sheet.title, _as_csv(sheet)


def _as_csv(sheet: Any) -> Iterator[bytes]:
    try:
        # Some programs state a wrong size, which would cut the sheet short.
        sheet.reset_dimensions()
        rows = islice(sheet.iter_rows(), _MAX_ROWS)
        while some := list(islice(rows, _ROWS_PER_CHUNK)):
            text = io.StringIO()
            csv.writer(text).writerows(map(_cells, some))
            yield text.getvalue().encode(errors="replace")
    except Exception:
        raise UserError(_DAMAGED) from None


def _cells(row: Iterable[Any]) -> Iterator[str]:
    for cell in islice(row, _MAX_COLUMNS):
        value = cell.value
        is_midnight = isinstance(value, datetime) and value.time() == datetime.min.time()
        if is_midnight and not re.search("[hH]", cell.number_format):
            value = value.date()
        yield "" if value is None else re.sub(r"[\r\n]+|_x000D_", " ", str(value))
