"""JMA's notices: fixed sentences, of which a report carries up to three."""

from collections.abc import Container
from typing import Any

from streams.alerts.event import Text

REASSURING = frozenset({*range(101, 108), 124, 212, 213, 214, 215, 227, 230})
"""Each says that there is no tsunami, or only a harmless one. None is shown with a warning."""


def codes(details: dict[str, Any]) -> set[int]:
    return {notice["code"] for notice in details["notifications"]}


def without(details: dict[str, Any], left_out: Container[int]) -> list[Text]:
    return [each["name"] for each in details["notifications"] if each["code"] not in left_out]
