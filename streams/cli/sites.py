"""The file of `--sites`: CSV, with a receiver and its site on each line."""

import codecs
import csv
from pathlib import Path

from streams import limits
from streams.errors import UserError

_COLUMNS = ["receiver", "site"]


def read_sites(path: Path) -> dict[str, str]:
    """Any mistake is refused, for a receiver that is left out would count as one site more."""
    lines = [
        (number, line)
        for number, line in enumerate(_text(path).splitlines(), 1)
        if line.strip(",;\t ") and not line.lstrip().startswith("#")
    ]
    sites: dict[str, str] = {}
    columns = _COLUMNS
    for number, line in lines:
        try:
            fields = _fields(line, max(",;\t", key=lines[0][1].count))
            if set(_COLUMNS) <= set(names := [each.lower() for each in fields]):
                columns = names
            elif len(fields) == len(columns):
                _add(sites, *(fields[columns.index(name)] for name in _COLUMNS))
            else:
                raise ValueError(f"expected {','.join(columns)}")
        except (csv.Error, ValueError) as error:
            raise UserError(f"{path}, line {number}: {error}") from None
    if not sites:
        raise UserError(f"{path} names no receiver")
    return sites


def _text(path: Path) -> str:
    try:
        data = path.read_bytes()
        is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return data.decode("utf-16" if is_wide else "utf-8-sig")
    except OSError as error:
        raise UserError(f"cannot read {path}: {error.strerror}") from None
    except UnicodeError:
        raise UserError(f"{path} is not UTF-8: save it as that") from None


def _fields(line: str, delimiter: str) -> list[str]:
    rows = csv.reader([line], delimiter=delimiter, skipinitialspace=True, strict=True)
    return [each.strip() for each in next(rows)]


def _add(sites: dict[str, str], receiver: str, site: str) -> None:
    if not (limits.is_receiver_name(receiver) and limits.is_receiver_name(site)):
        raise ValueError(f"{limits.NAME_RULE}, and so has a site's")
    if sites.setdefault(receiver, site) != site:
        raise ValueError(f"{receiver} is already in the site {sites[receiver]}")
