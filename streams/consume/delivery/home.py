"""What MQTT keeps for each place: its state, and the messages by which Home Assistant finds it."""

from collections.abc import Iterator, Sequence
from typing import Any

from streams.alerts.event import SEVERITIES
from streams.consume.notices.notice import Notice, languages
from streams.exports.serialize import Language
from streams.places.gazetteer import Place

_LONGEST_STATE = 255
"""Home Assistant refuses a longer one."""


def state_of(place: Place, in_force: Sequence[Notice], is_hearing: bool) -> dict[str, Any]:
    """With nothing in force and no signal, `warned` is null: not known, which is not calm."""
    real = [each for each in in_force if each["status"] == "ACTUAL"]
    real.sort(key=lambda each: (-SEVERITIES.index(each["severity"]), each["subject"]))
    return {
        "place": {"code": place.code, "name": {"ja": place.ja, "en": place.en}},
        "warned": bool(real) if real or is_hearing else None,
        "hearing": is_hearing,
        "severity": real[0]["severity"] if real else None,
        "in_force": real,
    }


def discovery(
    place: Place, prefix: str, status_topic: str, language: Language
) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each topic with its message. In a template, `None` is Home Assistant's word for unknown."""
    spoken = languages(language)[0]
    node = "".join(each if each.isascii() and each.isalnum() else "_" for each in prefix)
    device = f"{node}_{place.code}"
    if_calm = "('{}' if value_json.hearing else 'None')".format
    worst = f"value_json.in_force[0].headline.{spoken}[:{_LONGEST_STATE}]"
    for component, name, template, options in (
        (
            "binary_sensor",
            "Warning",
            f"'ON' if value_json.warned else {if_calm('OFF')}",
            {"device_class": "problem"},
        ),
        (
            "binary_sensor",
            "Signal",
            "'ON' if value_json.hearing else 'OFF'",
            {"device_class": "connectivity"},
        ),
        ("sensor", "Severity", f"value_json.severity or {if_calm('-')}", {}),
        ("sensor", "Headline", f"{worst} if value_json.warned else {if_calm('-')}", {}),
    ):
        yield (
            f"homeassistant/{component}/{device}/{name.lower()}/config",
            {
                "name": name,
                "unique_id": f"{device}_{name.lower()}",
                "state_topic": f"{prefix}/{place.code}/state",
                "value_template": f"{{{{ {template} }}}}",
                "availability_topic": status_topic,
                "device": {"identifiers": [device], "name": f"Saiki {getattr(place, spoken)}"},
                "origin": {"name": "Saiki"},
                **options,
            },
        )
