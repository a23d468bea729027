"""Hand-made broadcasts for timeline tests. Times are seconds after `T0`."""

from datetime import UTC, datetime, timedelta

from streams import Frame, Pipeline, Settings, clock
from streams.signals.qzss import dcr, dcx, dcx_values, l1s

START = datetime(2026, 3, 4, 3, 0, tzinfo=UTC)
T0 = clock.to_milliseconds(START)
FOUR = (184, 185, 186, 189)
NULL = l1s.from_hex("53B0840DE0000000000000000000000000000000000000000000000012ACBD4")


def report(category, minute=0, *, cancel=False, drill=False, start=START, **body):
    at = start + timedelta(minutes=minute)
    return dcr.encode(
        {
            "classification": 7 if drill else 1,
            "category": category,
            "report_time": (at.month, at.day, at.hour, at.minute),
            "information_type": 2 if cancel else 0,
            **body,
        }
    )


def tsunami(*coasts, warning=3, notices=(122, 0, 0), minute=0, **header):
    entries = [{"arrival": (0, 31, 63), "height": 3, "area": coast} for coast in coasts]
    return report(5, minute, warning=warning, notifications=notices, entries=entries, **header)


def lifted(*coasts, **header):
    return tsunami(*coasts, warning=2, notices=(103, 0, 0), **header)


def intensity(levels, minute=0, **header):
    entries = [{"area": prefecture, "intensity": code} for prefecture, code in levels.items()]
    return report(3, minute, origin_time=(4, 2, 58), entries=entries, **header)


def nankai(text, minute=0, **header):
    data = text.encode()
    pages = [data[at : at + 18].ljust(18, b"\0") for at in range(0, len(data), 18)]
    return [
        report(4, minute, serial=5, text=int.from_bytes(page), page=n, pages=len(pages), **header)
        for n, page in enumerate(pages, 1)
    ]


def l_alert(alert_type=1, municipality=12100, minute=0, start=START):
    """A rainfall alert that lasts under six hours."""
    onset = dcx_values.onset_fields(start + timedelta(minutes=minute), start)
    fields = {"provider": 1, "hazard": 74, "severity": 2, "duration": 1, "library": 1}
    return dcx.encode(fields | onset | {"alert_type": alert_type, "municipality": municipality})


def j_alert(*prefectures, alert_type=1, instruction=128, minute=0, start=START):
    onset = dcx_values.onset_fields(start + timedelta(minutes=minute), start)
    targets = sum(1 << 16 + prefecture for prefecture in prefectures)
    fields = {"provider": 2, "hazard": 8, "severity": 3, "library": 1, "targets": targets}
    return dcx.encode(fields | onset | {"alert_type": alert_type, "instruction": instruction})


def fleet(size):
    return [f"r{n:02}" for n in range(size)]


class Air:
    """A pipeline, with every event that it has given."""

    def __init__(self, listeners=(), **settings):
        self.pipeline = Pipeline(Settings(**settings))
        self.listeners = list(listeners)
        self.events = []
        self.second = 0
        self.on_frame = lambda: None

    def send(self, data, receivers=None, satellites=FOUR, signal="QZSS"):
        """Heard now, by default by all the listeners. Returns the events."""
        before = len(self.events)
        for receiver in self.listeners if receivers is None else receivers:
            for satellite in satellites:
                frame = Frame(signal, data, satellite, T0 + round(self.second * 1000))
                self.events += self.pipeline.feed(receiver, frame)
                self.on_frame()
        return self.events[before:]

    def wait(self, seconds):
        """The listeners hear a null message every two seconds meanwhile."""
        end = self.second + seconds
        while self.second < end:
            self.second = min(end, self.second + 2) if self.listeners else end
            self.send(NULL)
        self.events += self.pipeline.advance(T0 + round(end * 1000))

    def finish(self):
        self.events += self.pipeline.finish()
        return self.alerts

    @property
    def alerts(self):
        return list({event["alert_id"]: event for event in self.events}.values())

    def latest(self, event):
        return next(each for each in self.alerts if each["alert_id"] == event["alert_id"])

    @property
    def active(self):
        return {key: event for event in self.pipeline.active() for key in event["subjects"]}


def level(event):
    return event["verification"]["level"]


def codes(event):
    return sorted(int(area["code"]) for area in event["areas"])


def entries(event):
    return event["details"][event["category"]]["entries"]
