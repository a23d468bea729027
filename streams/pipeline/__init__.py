"""Frames in, alerts out: plain synchronous code that is told the time.

    frames ─▶ sift ─▶ reports ─▶ gate ─▶ tracker: crosscheck, assemble, lifecycle ─▶ events

Each stage is a folder, whose `__init__.py` says what it does. Read `tracker.py` first. A worker
runs a sifter for each partition of the frames topic, and Kafka carries their reports to the one
tracker. `Pipeline` joins a sifter and a tracker in one process.
"""

from streams.pipeline.in_process import Pipeline
from streams.pipeline.settings import Settings

__all__ = ["Pipeline", "Settings"]
