import random
from types import SimpleNamespace

import pytest

from streams import Frame, Settings, limits
from streams.clock import DAY, HOUR, LATEST, MINUTE, SECOND, WEEK, to_milliseconds
from streams.kafka.batches import encode_batch
from streams.pipeline.gate import Gate
from streams.pipeline.tracker import Tracker
from streams.signals.qzss import l1s
from streams.worker.intake import REJECTS_PER_MINUTE, Intake
from streams.worker.report_codec import decode_report, encode_report
from tests.support.air import NULL, T0, fleet, j_alert, l_alert, level, lifted, tsunami
from tests.support.terrestrial import ac_data

SENTENCE = b"$QZQSM,58,9AAF899C80000324000039000548C5E2C000000003DFF8001C000012FE4B0FC*7F"


class Stage:
    """One partition's intake, and a tracker behind it."""

    def __init__(self):
        self.intake, self.tracker = Intake(0, Settings(), False), Tracker(Settings())
        self.gate, self.events = Gate(self.tracker), []

    def take(self, key, value, at=T0):
        record = SimpleNamespace(
            topic="frames", partition=0, offset=7, timestamp=at, timestamp_type=1, value=value
        )
        record.key = key.encode() if isinstance(key, str) else key
        record.headers = ()
        self.intake.take([record])
        for encoded in encode_report(self.intake.report()):
            output = self.gate.step(decode_report(encoded), at)
            assert not output.failures
            self.events += output.events

    def hear(self, name, data, heard_at, at=T0, **batch):
        self.take(name, encode_batch([Frame("QZSS", data, 184, heard_at)], **batch), at)

    @property
    def first_heard_at(self):
        return to_milliseconds(self.events[-1]["first_heard_at"])


@pytest.mark.parametrize(
    ("heard_at", "believed"),
    [
        (T0 - WEEK, True),
        (T0 + MINUTE, True),
        (T0 - WEEK - 1, False),
        (T0 + MINUTE + 1, False),
        (0, False),
        (-(2**63), False),
        (None, False),
    ],
)
def test_a_live_clock_is_believed_only_near_the_brokers(heard_at, believed):
    stage = Stage()
    stage.hear("a", tsunami(360), heard_at)
    assert stage.first_heard_at == (heard_at if believed else T0)
    assert (stage.events[0]["issued_at"].year, list(stage.tracker.active)) == (
        2026,
        ["tsunami/360"],
    )


def test_a_slow_clock_cannot_backdate_what_others_heard_promptly():
    stage = Stage()
    stage.hear("slow", l_alert(), T0 - DAY)
    stage.hear("right", l_alert(), T0)
    assert stage.first_heard_at == T0


def test_an_old_recording_of_a_live_message_neither_backdates_it_nor_resets_its_count():
    stage = Stage()
    for _ in range(3):
        stage.hear("honest", tsunami(360), T0)
        stage.hear("liar", tsunami(360), T0 - 8 * DAY, recording=True)
    assert to_milliseconds(stage.tracker.active["tsunami/360"]["first_heard_at"]) == T0
    assert sum(stage.intake.sifter.outcomes["new"].values()) == 2


def test_an_old_recording_keeps_its_times_and_is_not_in_force():
    stage = Stage()
    stage.hear("a", tsunami(360), T0 - 365 * DAY, recording=True, last=True)
    (event,) = stage.events
    assert (event["issued_at"].year, event["assembly"]["state"]) == (2025, "SETTLED")
    assert stage.tracker.active == {}


@pytest.mark.parametrize("heard_at", [T0 - HOUR, T0 - 8 * DAY, T0 + HOUR, LATEST, 2**62])
def test_calling_a_forgery_a_recording_does_not_keep_it_in_force(heard_at):
    stage = Stage()
    for second in range(0, 16, 2):
        for name in fleet(6):
            stage.hear(name, NULL, None, T0 + second * SECOND)
        if second == 2:
            for frame in (tsunami(360), l_alert()):
                stage.hear("liar", frame, heard_at, T0 + 2 * SECOND, recording=True)
    assert stage.events
    assert stage.tracker.active == {}


@pytest.mark.parametrize(("age", "live"), [(WEEK + 1, []), (WEEK, [("QZSS", 1)])])
def test_an_old_recording_does_not_show_that_anything_is_being_received(age, live):
    stage = Stage()
    stage.hear("a", tsunami(360), T0 - age, recording=True)
    assert [(e.signal, e.receivers) for e in stage.intake.sifter.receptions(T0)] == live


def fleet_hears(stage, data, second):
    for name in fleet(5):
        stage.hear(name, data, T0 + second * SECOND, T0 + second * SECOND)


def test_an_old_recording_cannot_join_a_live_bulletin_and_lift_it():
    stage = Stage()
    fleet_hears(stage, tsunami(360), 0)
    stage.hear("liar", lifted(360), T0 - 8 * DAY, recording=True)
    assert list(stage.tracker.active) == ["tsunami/360"]


def test_one_backdated_copy_cannot_put_an_alert_before_the_all_clear_that_it_follows():
    stage = Stage()
    fleet_hears(stage, j_alert(1, instruction=129), 0)
    fleet_hears(stage, j_alert(1), 40)
    stage.hear("liar", j_alert(1), T0 - 18 * SECOND, T0 + 41 * SECOND)
    assert list(stage.tracker.active) == ["j_alert/8/01"]


def test_a_backlog_that_arrives_after_newer_frames_keeps_its_place():
    stage = Stage()
    fleet_hears(stage, j_alert(1), 40)
    for name in fleet(5):
        stage.hear(name, j_alert(1, instruction=129), T0, T0 + 41 * SECOND)
    assert list(stage.tracker.active) == ["j_alert/8/01"]


def test_a_stamp_from_the_future_does_not_outrank_a_slow_fleet():
    stage = Stage()
    stage.hear("liar", tsunami(360), T0 + 4 * 365 * DAY, recording=True)
    for name in fleet(5):
        stage.hear(name, tsunami(360), T0, T0 + 90 * SECOND)
    assert stage.tracker.active["tsunami/360"]["issued_at"].year == 2026


def test_an_alert_that_a_slow_clock_made_look_over_wakes_people_when_it_is_not():
    stage = Stage()
    for name, heard_at in (("slow", T0 - 10 * MINUTE), ("right", T0)):
        stage.take(name, encode_batch([Frame("ISDBT", ac_data("areas"), None, heard_at)]))
    assert "CONTENT" in stage.events[-1]["changes"]
    assert stage.tracker.active


def test_a_repair_by_a_large_fleet_in_heavy_noise_is_not_disputed():
    stage, word = Stage(), l1s.to_word(tsunami(360))
    for second in range(0, 16, 2):
        for number, name in enumerate(fleet(100)):
            sent = word if second == 2 else l1s.to_word(NULL)
            is_clean = second != 2 and number % 8 == second // 2
            data = l1s.to_bytes(sent if is_clean else sent ^ 1 << number)
            stage.hear(name, data, None, T0 + second * SECOND)
    assert stage.tracker.active["tsunami/360"]["verification"]["repaired"]


def test_plain_text_needs_no_key_and_a_bad_line_costs_that_line():
    stage = Stage()
    stage.take(None, b"rubbish\r\n" + SENTENCE + b"\r\n" + SENTENCE[:-1] + b"0\n")
    (event,) = stage.events
    assert (event["verification"]["receivers"], level(event)) == (["anonymous"], "UNCONFIRMED")
    assert [each["reason"] for each in stage.intake.rejects] == ["no_frame", "bad_checksum"]


@pytest.mark.parametrize(
    ("key", "value", "reason"),
    [
        ("a", None, "empty"),
        ("a", b"x" * (limits.MAX_RECORD_BYTES + 1), "too_large"),
        ("a", b"\xc3\x01" + bytes(20), "unknown_schema"),
        ("a", encode_batch([Frame("QZSS", NULL)])[:-9], "bad_avro"),
        ("a", encode_batch([Frame("QZSS", NULL[:31])]), "bad_length"),
        ("a", encode_batch([Frame("QZSS", b"\x52" + NULL[1:])]), "bad_crc"),
        ("a", encode_batch([Frame("QZSS", bytes(l1s.SIZE))]), "all_zero"),
        ("a", encode_batch([Frame("UNKNOWN", NULL)]), "unknown_signal"),
        ("a\x1b[2J", SENTENCE, "bad_receiver"),
        (b"\xff", SENTENCE, "bad_receiver"),
        ("a" * 65, SENTENCE, "bad_receiver"),
    ],
    ids=lambda value: value if isinstance(value, str) and value.isidentifier() else "",
)
def test_a_bad_record_is_rejected_with_its_reason_and_origin(key, value, reason):
    stage = Stage()
    stage.take(key, value)
    (reject,) = stage.intake.rejects
    assert (reject["reason"], reject["topic"], reject["offset"]) == (reason, "frames", 7)
    assert stage.events == []


def test_rejects_of_one_receiver_are_capped_and_those_of_others_are_not():
    stage = Stage()
    stage.take("noisy", b"rubbish\n" * 5000)
    stage.take("other", b"rubbish\n")
    names = [each["receiver"] for each in stage.intake.rejects]
    assert names == ["noisy"] * REJECTS_PER_MINUTE + ["other"]


def test_mangled_records_are_never_taken_for_a_bug_of_ours():
    dice, stage = random.Random(1), Stage()
    frames = [Frame("QZSS", tsunami(360), 184, T0), Frame("EWS", b"abc"), Frame("ISDBT", bytes(26))]
    for number in range(1500):
        value = bytearray(encode_batch(frames, sent_at=T0, recording=dice.random() < 0.5))
        for _ in range(dice.randint(1, 3)):
            value[dice.randrange(10, len(value))] = dice.randrange(256)
        stage.take(f"r{number % 20}", bytes(value))
    reasons = {each["reason"] for each in stage.intake.rejects}
    assert "bad_avro" in reasons
    assert "internal_error" not in reasons


def test_clock_skew_is_measured_from_the_time_of_sending_and_not_from_a_backlog():
    stage = Stage()
    stage.hear("a", NULL, T0 - HOUR, sent_at=T0 + 7 * SECOND)
    (health,) = stage.intake.sifter.health()
    assert (health["clock_skew_ms"], health["satellites"]) == (7000, [184])


def test_frames_that_are_counted_together_give_what_they_would_one_by_one():
    dice, together, singly = random.Random(1), *(Intake(0, Settings(), False) for _ in range(2))
    damaged = l1s.to_bytes(l1s.to_word(NULL) ^ 1 << 100)
    for now in range(T0, T0 + 150 * SECOND, 500):
        name, frames = dice.choice(fleet(5)), []
        for ago in 5000, 3000, 0:
            data = dice.choice(
                [NULL, damaged, tsunami(360), tsunami(340, minute=now // MINUTE % 9)]
            )
            prns = dice.sample([184, 185, 186, 200], dice.randint(1, 4))
            frames += [Frame("QZSS", data, prn, now - ago) for prn in prns]
        for intake in together, singly:
            # A byte after its end keeps a record from the quick way of reading.
            value = encode_batch(frames, sent_at=now) + b"\0" * (intake is singly)
            record = SimpleNamespace(key=name.encode(), value=value, timestamp=now, headers=())
            vars(record).update(topic="frames", partition=0, offset=0, timestamp_type=1)
            intake.take([record])
        assert together.sifter.report(now) == singly.sifter.report(now)
    assert together.sifter.outcomes == singly.sifter.outcomes
    assert together.sifter.health() == singly.sifter.health()
    assert len(together.rejects) == len(singly.rejects) > 0
