"""The file of `--sites`: CSV, with a receiver and its site on each line."""

import codecs
import csv
import io
from pathlib import Path

from streams import limits
from streams.errors import UserError


def read_sites(path: Path) -> dict[str, str]:
    """Any mistake is refused, for a receiver that is left out would count as one site more."""
    sites: dict[str, str] = {}
    rows = csv.reader(io.StringIO(_text(path), newline=None), skipinitialspace=True, strict=True)
    try:
        for row in rows:
            if any(fields := [each.strip() for each in row]) and not fields[0].startswith("#"):
                _add(sites, fields)
    except (csv.Error, ValueError) as error:
        raise UserError(f"{path}, line {rows.line_num}: {error}") from None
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


def _add(sites: dict[str, str], fields: list[str]) -> None:
    if len(fields) != 2:
        raise ValueError("expected a receiver, a comma and its site")
    if not all(map(limits.is_receiver_name, fields)):
        raise ValueError(f"{limits.NAME_RULE}, and so has a site's")
    receiver, site = fields
    if sites.setdefault(receiver, site) != site:
        raise ValueError(f"{receiver} is already in the site {sites[receiver]}")
