"""Nankai Trough earthquake extra information: a stage, and a Japanese text sent in pages."""

from codecs import utf_8_decode
from collections.abc import Sequence
from datetime import datetime
from itertools import groupby

from streams.alerts.dcr import advice
from streams.alerts.dcr.grades import grade
from streams.alerts.dcr.report import Category, Details, Finding, Report
from streams.alerts.meaning import Part
from streams.alerts.names import Names
from streams.alerts.wording import fill, text

_PAGE_BYTES = 18
_CONTINUATION_BYTES = bytes(range(0x80, 0xC0))
_UNDER_INVESTIGATION = (1, 2, 3)
_MEGAQUAKE = (4, 5)
_CLOSED = 6
_GAP = "…"


def _decode(run: bytes) -> str:
    """Drops the character that a gap has cut at either end."""
    return utf_8_decode(run.lstrip(_CONTINUATION_BYTES).replace(b"\0", b""), "replace", False)[0]


def _text(parts: Sequence[Part]) -> str:
    pages = {part.fields["page"]: part.fields["text"].to_bytes(_PAGE_BYTES) for part in parts}
    # Where the numbering is impossible, nothing shows that the text has ended.
    last = parts[-1].pages or max(pages) + 1
    if len(pages) == 1:
        ((page, data),) = pages.items()
        return (_GAP if page > 1 else "") + _decode(data) + (_GAP if page < last else "")
    return "".join(
        _decode(b"".join([pages[number] for number in run])) if heard else _GAP
        for heard, run in groupby(range(min(1, *pages), last + 1), pages.__contains__)
    )


def nankai_details(parts: Sequence[Part], _: datetime, names: Names) -> Details:
    serial = names.coded("dcr_nankai_serial", parts[-1].fields["serial"])
    return {"serial": serial, "text": _text(parts)}


def nankai(details: Details, _: Sequence[Part], __: datetime, ___: Names) -> Report:
    serial = details["serial"]
    code = serial["code"]
    level = grade("nankai_trough", code)
    # A later earthquake opens an investigation of its own, which leaves a megaquake warning be.
    subject = "advisory" if code in _MEGAQUAKE else "investigation" if level.codes else "other"
    lifetime = grade("nankai_trough", *_UNDER_INVESTIGATION).lifetime
    closing = Finding("investigation", grade("nankai_trough", _CLOSED), ended_lifetime=lifetime)
    stage = serial["name"]
    if code in _UNDER_INVESTIGATION:
        stage = text("調査中", "Under Investigation")
    title = text("南海トラフ地震臨時情報", "Nankai Trough Earthquake Extra Information")
    english = f"{serial['name']['en'].rstrip('.')}. JMA's own text is broadcast in Japanese only"
    return Report(
        title=title,
        headline=fill("{}（{}）", "{} ({})", title, stage),
        description=[text(details["text"].strip(), english)],
        findings=[closing if code == _CLOSED else Finding(subject, level, level=code)],
        instruction=[advice.NANKAI.get(code, advice.CHECK_WITH_JMA)],
        settles=[closing] if code in _MEGAQUAKE else [],
    )


NANKAI = Category("nankai_trough", ("serial", "pages"), nankai_details, nankai)
