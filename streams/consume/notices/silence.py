"""Notices about the watcher itself: silence must not look like calm."""

from collections.abc import Iterable, Mapping
from hashlib import blake2s
from typing import Any

from streams.alerts.event import Text
from streams.alerts.wording import fill, marked, text
from streams.clock import to_datetime
from streams.consume.notices.notice import Change, Notice
from streams.consume.notices.update import Fleet, Hearing
from streams.places.gazetteer import Place

_REASONS: dict[Hearing, Text] = {
    "broker_lost": text("Kafkaに接続できません", "Kafka is out of reach"),
    "worker_silent": text("ワーカーが応答しません", "no worker is running"),
    "fleet_silent": text("受信機からの信号がありません", "no receiver hears anything"),
    "qzss_silent": text("みちびきの信号がありません", "no receiver hears QZSS"),
    "clock_behind": text("この機器の時計が遅れています", "this machine's clock is behind"),
}


def fleet_of(heartbeats: Iterable[Mapping[str, Any]]) -> Fleet | None:
    for beat in heartbeats:
        if beat["signal"] == "QZSS" and beat["receivers"]:
            return Fleet(beat["receivers"], len(beat["satellites"]))
    return None


def hearing_notice(place: Place, hearing: Hearing, now: int) -> Notice:
    if hearing == "ok":
        headline = text("警報の受信を再開しました", "Warnings can be received again")
        instruction = text(
            "受信できなかった間の情報は届いていないことがあります。",
            "What was broadcast in the meantime may have been missed.",
        )
        return _notice(place, "SIGNAL_RESTORED", now, headline, instruction)
    headline = fill(
        "警報を受信できません（{}）", "Warnings cannot be received: {}", _REASONS[hearing]
    )
    instruction = text(
        "通知がなくても安全とは限りません。テレビやラジオなどで情報を確認してください。",
        "No notice does not mean no danger. Follow radio, television or another source.",
    )
    return _notice(place, "SIGNAL_LOST", now, headline, instruction)


def trial_notice(place: Place, now: int) -> Notice:
    words = text("通知のテストです。警報ではありません", "This is a test notice, not a warning")
    notice = _notice(place, "TEST", now, marked(words, drill=True), text())
    return {**notice, "status": "DRILL", "subject": "watch/test"}


def _notice(place: Place, change: Change, now: int, headline: Text, instruction: Text) -> Notice:
    return {
        "id": blake2s(f"{place.code} {change} {now}".encode(), digest_size=12).hexdigest(),
        "at": to_datetime(now),
        "place": {"code": place.code, "name": text(place.ja, place.en)},
        "change": change,
        "subject": "watch/signal",
        "category": "watch",
        "status": "ACTUAL",
        "alert_id": "",
        "severity": "UNKNOWN",
        "level": "UNKNOWN",
        "headline": headline,
        "instruction": instruction,
        "expires_at": None,
        "playback": False,
    }
