"""The schemas with which other people's producers wrote frame batches in Confluent's framing.

A warning must not wait for a registry. So the registry is given a moment to name a new schema,
and until it has, a record is read as our own schema, which is what nearly every producer uses.
"""

import asyncio
import json
import logging
from collections.abc import Iterable
from time import monotonic
from typing import Any

import fastavro
from fastavro.schema import to_parsing_canonical_form

from streams.avro import BadRecord
from streams.errors import UserError
from streams.kafka.batches import Batch, decode_batch_body
from streams.kafka.registry import SchemaRegistry, split_framing

_WAIT_SECONDS = 1.0
_RETRY_SECONDS = 30
_MAX_UNANSWERED = 16
"""Ids asked for in vain within the retry time. Rubbish can hold a new one in every record."""

log = logging.getLogger("streams.broker.wire")


class BatchSchemas:
    def __init__(self, registry: SchemaRegistry | None) -> None:
        self._registry = registry
        self._known: dict[int, Any] = {}
        """None for a schema that is not Avro."""
        self._unanswered: dict[int, tuple[float, asyncio.Task[None]]] = {}

    async def learn(self, values: Iterable[bytes | None]) -> None:
        """Ask the registry for the ids that are new among these records. Never raises."""
        if self._registry is None:
            return
        ids = {framed[0] for value in values if value and (framed := split_framing(value))}
        if not (ids := ids - self._known.keys()):
            return
        now = monotonic()
        for schema_id, (asked_at, _) in list(self._unanswered.items()):
            if schema_id in self._known or now - asked_at > _RETRY_SECONDS:
                del self._unanswered[schema_id]
        # A registry that is slow or away is waited for once, and not again for each new id.
        worth_waiting = not self._unanswered
        asking = []
        for schema_id in sorted(ids - self._unanswered.keys()):
            if len(self._unanswered) < _MAX_UNANSWERED:
                asking.append(asyncio.create_task(self._ask(self._registry, schema_id)))
                self._unanswered[schema_id] = now, asking[-1]
        if asking and worth_waiting:
            await asyncio.wait(asking, timeout=_WAIT_SECONDS)

    def decode(self, schema_id: int, body: bytes) -> Batch:
        """Raises BadRecord."""
        if (writer_schema := self._known.get(schema_id)) is not None:
            try:
                return decode_batch_body(body, writer_schema)
            except BadRecord:
                # The producer may have its id from another registry than ours.
                pass
        try:
            return decode_batch_body(body)
        except BadRecord as error:
            if schema_id in self._known:
                raise BadRecord("bad_avro", f"no frame batch of schema {schema_id}") from error
            reason, lack = (
                ("unknown_schema", "the registry has not given")
                if self._registry
                else ("needs_registry", "no registry is configured to give")
            )
            detail = f"the record does not fit frame_batch.avsc, and {lack} schema {schema_id}"
            raise BadRecord(reason, detail) from error

    async def _ask(self, registry: SchemaRegistry, schema_id: int) -> None:
        try:
            text = await registry.look_up(schema_id)
        except UserError as error:
            log.warning("%s; frames of schema %d are read as frame_batch.avsc", error, schema_id)
            return
        if text is None:
            return
        try:
            # The canonical form has no logical types, so a time stays a number.
            plain = to_parsing_canonical_form(json.loads(text))
            self._known[schema_id] = fastavro.parse_schema(json.loads(plain))
        except Exception:
            # A registry also holds Protobuf and JSON schemas, at which fastavro raises anything.
            self._known[schema_id] = None
