"""Compare what the workers published with a broker-free run of the same frames."""

from collections import defaultdict
from dataclasses import dataclass, field

from streams import clock
from streams.avro import codec
from streams.kafka import topics
from streams.pipeline import Pipeline
from tests.support.kafka import read_all
from tests.support.worker import highest_revisions


@dataclass
class Findings:
    alerts: int = 0
    events: int = 0
    duplicates: int = 0
    lost: list[str] = field(default_factory=list)
    wrong: list[str] = field(default_factory=list)
    delays: list[tuple[int, int]] = field(default_factory=list)
    """For each alert, when its first frame was sent and when the broker first had the alert."""


class Audit:
    def __init__(self, connection, sent, is_sample=False):
        """If `sent` is a sample of the fleet, who heard an alert is not compared."""
        self._is_sample = is_sample
        self._connection = connection
        self._pipeline = Pipeline()
        in_order = sorted(sent, key=lambda each: each[1].heard_at)
        self._expected = [e for name, frame in in_order for e in self._pipeline.feed(name, frame)]

    def findings(self):
        """Can be repeated, until the workers have drained."""
        alerts, drills, active = (
            read_all(self._connection, topic.name(self._connection.prefix))
            for topic in (topics.ALERTS, topics.DRILLS, topics.ACTIVE)
        )
        self._expected += self._pipeline.advance(clock.now())
        found = Findings()
        events = _check_history(alerts, "ACTUAL", found) + _check_history(drills, "DRILL", found)
        published, expected = highest_revisions(events), highest_revisions(self._expected)
        if self._is_sample:
            published, expected = _levels_only(published), _levels_only(expected)
        found.alerts = len(expected)
        found.lost += [f"alert {each}" for each in expected.keys() - published.keys()]
        _compare("alert", published, {k: v for k, v in expected.items() if k in published}, found)

        in_force = {each: event for event in self._pipeline.active() for each in event["subjects"]}
        stored = _check_tombstones(active, published, found)
        found.wrong += [f"{each} is not active" for each in in_force.keys() - stored.keys()]
        if self._is_sample:
            stored, in_force = _levels_only(stored), _levels_only(in_force)
        _compare("active", stored, in_force, found)
        return found


def _check_history(records, status, found):
    """Every revision is there, first appears in order, and is the same each time it is sent."""
    first_sent, revisions = {}, defaultdict(int)
    for record in records:
        event = codec("alert_event").decode(record.value)
        event_id, alert_id = event["event_id"], event["alert_id"]
        if event_id in first_sent:
            found.duplicates += 1
            if first_sent[event_id] != event:
                found.wrong.append(
                    f"{event_id} changed: {_difference(event, first_sent[event_id])}"
                )
            continue
        first_sent[event_id] = event
        if event["revision"] > revisions[alert_id] + 1:
            found.lost.append(f"event {alert_id}-{revisions[alert_id] + 1}")
        elif event["revision"] <= revisions[alert_id]:
            found.wrong.append(f"{event_id} first came after a higher revision")
        revisions[alert_id] = max(revisions[alert_id], event["revision"])
        if ("NEW" in event["changes"]) != (event["revision"] == 1):
            found.wrong.append(f"{event_id} has the changes {event['changes']}")
        if event["verification"]["level"] == "DISPUTED" and not _is_lone_drill(event):
            found.wrong.append(f"{event_id} is disputed, and nobody forged anything")
        if event["status"] != status:
            found.wrong.append(f"{event_id} is in the wrong topic")
        if event["revision"] == 1:
            found.delays.append((clock.to_milliseconds(event["first_heard_at"]), record.timestamp))
    found.events += len(first_sent)
    return list(first_sent.values())


def _is_lone_drill(event):
    """See tests.faults.large_fleet. The level that it ends with is compared like any other."""
    return event["status"] == "DRILL" and event["verification"]["receiver_count"] == 1


def _levels_only(events):
    nobody = {"receiver_count": 0, "receivers": []}
    return {k: e | {"verification": e["verification"] | nobody} for k, e in events.items()}


def _check_tombstones(records, published, found):
    """A subject may be ended only by time or by a later alert. Return what is left in force."""
    replaced = {earlier for event in published.values() for earlier in event["supersedes"]}
    stored, ended = {}, {}
    for record in records:
        subject = record.key.decode()
        if record.value:
            stored[subject] = codec("alert_event").decode(record.value)
            if tombstone := ended.get((subject, stored[subject]["alert_id"])):
                both = " and ".join(map(_when_and_why, (tombstone, record)))
                found.wrong.append(f"{subject} was ended and came back: {both}")
        elif last := stored.pop(subject, None):
            ended[subject, last["alert_id"]] = record
            expired = last["expires_at"] <= clock.to_datetime(record.timestamp)
            if not expired and last["alert_id"] not in replaced:
                found.wrong.append(f"{subject} was ended while in force")
    return stored


def _when_and_why(record):
    stamp = [value.decode() for name, value in record.headers if name.startswith("saiki_as_of")]
    return f"at {record.timestamp} as of {'/'.join(stamp)}"


def _compare(kind, actual, expected, found):
    for key, event in actual.items():
        if key not in expected:
            about = {name: event[name] for name in ("category", "first_heard_at", "verification")}
            found.wrong.append(f"{kind} {key} should not exist: {about}")
        elif difference := _difference(_comparable(event), _comparable(expected[key])):
            found.wrong.append(f"{kind} {key}: {difference}")


def _comparable(event):
    """Without what depends on when each frame arrived."""
    event = codec("alert_event").decode(codec("alert_event").encode(event))
    # How many steps an alert took to get where it is.
    del event["event_id"], event["revision"], event["changes"]
    if event["system"] != "QZSS_DCX" and event["category"] != "nankai_trough":
        # A carousel brings late receivers, whose revision is put off for ever longer.
        event["verification"] = event["verification"]["level"]
    if event["assembly"]["expected_parts"] is None and event["assembly"]["state"] == "SETTLED":
        # A new sifter takes its first repeat for news, and so sees the carousel come round later.
        event["assembly"]["state"] = "PARTIAL"
    return event


def _difference(actual, expected):
    return {key: (actual[key], expected[key]) for key in actual if actual[key] != expected[key]}
