"""Replace a connection just before the broker would end its SASL session.

A session ends with its OAuth token, or after `connections.max.reauth.ms`. aiokafka never logs in
again, so the broker would hang up on the next request, and that may be a warning's. This acts only
on clients with Saiki's client id, Faust's included.
"""

import math
from time import monotonic
from typing import Any

from aiokafka.client import AIOKafkaClient, ConnectionGroup
from aiokafka.conn import AIOKafkaConnection, CloseReason

from streams.kafka.aiokafka_fixes import CLIENT_ID

_MARGIN_SECONDS = 10

_plain_log_in = AIOKafkaConnection._do_sasl_handshake
_plain_get_connection = AIOKafkaClient._get_conn


async def _log_in(connection: AIOKafkaConnection) -> None:
    send = connection.send

    async def send_and_note_lifetime(request: Any) -> Any:
        asked_at = monotonic()
        response = await send(request)
        # Less than a second is left of a token that was not renewed, and replacing gains nothing.
        if (lifetime := getattr(response, "session_lifetime_ms", 0) / 1000) >= 1:
            connection.replace_at = asked_at + lifetime - min(lifetime / 4, _MARGIN_SECONDS)
        return response

    if connection._client_id == CLIENT_ID:
        connection.send = send_and_note_lifetime
    try:
        await _plain_log_in(connection)
    finally:
        vars(connection).pop("send", None)


async def _get_connection(
    client: AIOKafkaClient, node: Any, *, group: Any = ConnectionGroup.DEFAULT, **options: Any
) -> Any:
    connection = client._conns.get((node, group))
    if monotonic() >= getattr(connection, "replace_at", math.inf) and not connection._requests:
        connection.close(CloseReason.IDLE_DROP)
    return await _plain_get_connection(client, node, group=group, **options)


AIOKafkaConnection._do_sasl_handshake = _log_in
AIOKafkaClient._get_conn = _get_connection
