"""The code tables, read from the CSV files beside each signal when first needed.

docs/code-tables.md explains the common columns. `code` repeats for each `country` in
dcx_a3_provider, and for each `field` in dcx_d_fields and dcx_b4_layout. In ews_signals it is a
label. Other columns belong to one field, such as `frame_bit`, the place of a flag in the frame.

To add a code:

1. Add a row with both names, in UTF-8. Keep the official wording exactly.
2. Mark a translation `unofficial`, adding the source column if the table lacks it.
3. For an area, fill in `jis_prefectures`, separated by spaces, and in a QZSS table
   `prefectures_source`.
4. Run `pytest tests/signals/test_tables.py`, and credit any new source in NOTICE.
5. Restart the service, which reads each table once.
"""

import csv
from functools import cache
from pathlib import Path

Row = dict[str, str]

_FOLDERS = {"dcr": "qzss", "dcx": "qzss", "qzss": "qzss", "ews": "ews", "isdbt": "isdbt"}


@cache
def rows(name: str) -> list[Row]:
    path = Path(__file__).parent / _FOLDERS[name.partition("_")[0]] / "codes" / f"{name}.csv"
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@cache
def table(name: str, where: tuple[str, str] | None = None) -> dict[int, Row]:
    """Rows by code. `where`, a column and its value, picks one list from a table of several."""
    return {int(row["code"]): row for row in rows(name) if not where or row[where[0]] == where[1]}
