"""A position on the Earth, in the shape that the alert event gives it."""

from typing import TypedDict


class Point(TypedDict):
    latitude: float
    longitude: float
