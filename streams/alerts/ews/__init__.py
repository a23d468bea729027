"""What an Emergency Warning Signal means."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import cache
from typing import Any

from streams.alerts.event import Area, Coded, Severity, Text
from streams.alerts.meaning import Claim, Description, Part
from streams.alerts.names import Names
from streams.alerts.wording import fill, jst_date, sentences, text
from streams.clock import JST, iso
from streams.signals import ews
from streams.signals.ews.announcement import NO_AREA

_HOUR = timedelta(hours=1)
_LIFETIME = timedelta(hours=6)
_TEST_LIFETIME = timedelta(minutes=10)

_SEVERITIES: dict[str, Severity] = {"start1": "SEVERE", "start2": "SEVERE"}
_TITLES = {
    "start1": text("緊急警報放送(第一種)", "Emergency warning broadcast (type 1)"),
    "start2": text("津波警報(緊急警報放送)", "Tsunami warning (emergency warning broadcast)"),
}
_CAUSES = {
    "start1": text(
        "大規模地震の警戒宣言、または自治体の長の要請による放送です。どちらであるかは信号に含まれません",
        "It is sent for a declared warning of a large earthquake, or at the request of a governor"
        " or mayor. The signal does not say which",
    ),
    "start2": text(
        "津波警報または大津波警報が発表されています。どちらであるかは信号に含まれません",
        "A tsunami warning or a major tsunami warning has been issued."
        " The signal does not say which",
    ),
}
_FOLLOW_THE_NEWS = text(
    "テレビやラジオで最新の情報を確認してください", "Follow the news on radio or television"
)
_INSTRUCTIONS = {
    "start1": text("自治体の指示に従ってください", "Do as the local authorities say"),
    "start2": text(
        "海岸や川沿いから離れ、高台など安全な場所に避難してください。警報が解除されるまで戻らないでください",
        "Leave the coast and riversides for high ground, and stay until the warning is lifted",
    ),
}


def _sent_hour(announcement: ews.Announcement, heard_at: datetime) -> datetime | None:
    """The start of the hour of sending, in the decade that puts it nearest to the reception."""
    if not announcement.sent:
        return None
    decade = heard_at.year // 10 * 10
    starts = announcement.sent.starts(range(decade - 20, decade + 30, 10))
    if announcement.shifted:
        starts = [start + step for start in starts for step in (-_HOUR, _HOUR)]
    return min(starts, key=lambda start: abs(start + _HOUR / 2 - heard_at))


def read(word: bytes, heard_at: datetime) -> Part:
    announcement = ews.decode(word)
    sent = _sent_hour(announcement, heard_at)
    hour = sent or heard_at.astimezone(JST).replace(minute=0, second=0, microsecond=0)
    misdated = not hour - _HOUR <= heard_at < hour + 2 * _HOUR
    signal, area = announcement.signal, announcement.area
    return Part(
        system="EWS",
        category="emergency_broadcast",
        drill=signal == "end",
        # A signal heard out of its time must not take the place of the one heard in it.
        bulletin=f"ews/{signal}/{area}/{iso(hour)}" + "/misdated" * misdated,
        issued_at=datetime.fromisoformat(iso(hour)) if misdated else None,
        fields={"signal": signal, "area": area, "sent_hour": iso(sent) if sent else None},
    )


def overlap(area_a: int, area_b: int) -> bool:
    """Whether two area codes are the same, or share a prefecture."""
    return area_a == area_b or not _prefectures(area_a).isdisjoint(_prefectures(area_b))


@cache
def _prefectures(area: int) -> frozenset[int]:
    return frozenset(Names().area("ews_areas", area, "UNKNOWN")["prefectures"])


def _start_and_last(parts: Sequence[Part]) -> tuple[Part | None, Part]:
    """The start if there is one, and the end if there is one or else the start."""
    starts = [part for part in parts if part.fields["signal"] != "end"]
    ends = [part for part in parts if part.fields["signal"] == "end"]
    return starts[-1] if starts else None, (ends or starts)[-1]


def _area(code: int, names: Names) -> Coded:
    if code == NO_AREA:
        return {"code": code, "name": text("地域の指定なし", "no area given")}
    return names.coded("ews_areas", code)


def details(parts: Sequence[Part], issued_at: datetime, names: Names) -> dict[str, Any]:
    start, last = _start_and_last(parts)
    # Of several frames of one signal, a descriptor's has no date.
    dates = [p.fields["sent_hour"] for p in parts if p.fields["signal"] == last.fields["signal"]]
    sent = max(filter(None, dates), default=None)
    return {
        "signal": last.fields["signal"],
        "started_as": start.fields["signal"] if start and start is not last else None,
        "area": _area(last.fields["area"], names),
        "sent_hour_at": datetime.fromisoformat(sent) if sent else None,
    }


def _areas(code: int, severity: Severity, names: Names) -> list[Area]:
    return [] if code == NO_AREA else [names.area("ews_areas", code, severity)]


def _misdated(hour: datetime) -> Text:
    local = hour.astimezone(JST)
    return fill(
        f"信号の日時({{}}{local.hour}時台)が受信時刻と合いません。録音の再生とみられ、有効な警報としては扱いません",
        f"The signal is dated {{}}, hour {local.hour} JST, which is not when it was heard."
        " It may be a recording, and is not treated as in force",
        jst_date(hour),
    )


def _describe_lone_end(end: Part, issued_at: datetime, names: Names) -> Description:
    place = _area(end.fields["area"], names)["name"]
    return Description(
        action="ISSUE",
        severity="MINOR",
        urgency="PAST",
        certainty="UNKNOWN",
        onset_at=None,
        expires_at=issued_at + _TEST_LIFETIME,
        headline=fill("緊急警報放送の試験信号: {}", "Emergency warning test signal: {}", place),
        description=text(
            "開始信号のない終了信号を受信しました。放送局は定期試験でこの信号を送ります。警報の発表や解除ではありません。",
            "An end signal was heard without a start, as in the broadcasters' routine test."
            " It neither issues nor lifts a warning.",
        ),
        instruction=text(),
        areas=_areas(end.fields["area"], "MINOR", names),
        details=details([end], issued_at, names),
        claims=[],
    )


def describe(parts: Sequence[Part], issued_at: datetime, names: Names) -> Description:
    """Describe a start, an end, or a start together with the end that closes it."""
    start, last = _start_and_last(parts)
    if not start:
        return _describe_lone_end(last, issued_at, names)
    signal, area = start.fields["signal"], start.fields["area"]
    ended = last is not start
    misdated = start.issued_at is not None
    headline = fill("{}: {}", "{}: {}", _TITLES[signal], _area(area, names)["name"])
    news = text("緊急警報放送が始まりました", "An emergency warning broadcast has begun")
    if ended:
        headline = fill(
            "{} 放送終了(警報の解除ではありません)",
            "{}. Broadcast ended, warning not lifted",
            headline,
        )
        news = text(
            "緊急警報放送は終了しましたが、警報が解除されたわけではありません",
            "The emergency warning broadcast has ended, but this does not lift the warning",
        )
    if misdated:
        headline = fill("日時不一致 {}", "Out of date: {}", headline)
        news = _misdated(issued_at)
    expires_at = issued_at + (_HOUR if misdated else _LIFETIME)
    claim = Claim(f"emergency_broadcast/{signal}/{area}", "hold", expires_at)
    return Description(
        action="UPDATE" if ended else "ISSUE",
        severity=_SEVERITIES[signal],
        urgency="PAST" if misdated else "IMMEDIATE",
        certainty="UNKNOWN" if misdated else "LIKELY",
        onset_at=None,
        expires_at=expires_at,
        headline=headline,
        description=sentences([news, None if ended or misdated else _CAUSES[signal]]),
        instruction=sentences([None if misdated else _INSTRUCTIONS[signal], _FOLLOW_THE_NEWS]),
        areas=_areas(area, _SEVERITIES[signal], names),
        details=details(parts, issued_at, names),
        claims=[] if misdated else [claim],
        warns_like="tsunami" if signal == "start2" and not ended else None,
    )
