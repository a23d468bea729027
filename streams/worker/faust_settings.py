"""How the Faust app reaches Kafka, and what of Faust it does without."""

from typing import Any

import faust
from faust.auth import OAuthCredentials
from faust.types.auth import CredentialsT
from mode import CrashingSupervisor

from streams.kafka import topics
from streams.kafka.aiokafka_fixes import CLIENT_ID
from streams.kafka.connection import Connection
from streams.kafka.group import HEARTBEAT_SECONDS, METADATA_SECONDS, SESSION_SECONDS
from streams.kafka.oauth import token_provider


def faust_settings(connection: Connection) -> dict[str, Any]:
    return {
        # Restarted alone, an agent would go on without the item on which it failed.
        "agent_supervisor": CrashingSupervisor,
        "broker": [f"kafka://{address}" for address in connection.brokers.split(",")],
        "broker_credentials": _credentials(connection),
        "broker_client_id": CLIENT_ID,
        "broker_session_timeout": SESSION_SECONDS,
        "broker_rebalance_timeout": SESSION_SECONDS,
        "broker_heartbeat_interval": HEARTBEAT_SECONDS,
        "broker_request_timeout": 15,
        "consumer_metadata_max_age_ms": METADATA_SECONDS * 1000,
        "producer_request_timeout": 5,
        "producer_max_request_size": topics.MAX_CHECKPOINT_BYTES,
        "key_serializer": "raw",
        "value_serializer": "raw",
        "store": "memory://",
        "stream_recovery_delay": 0,
        "stream_wait_empty": False,
        "table_standby_replicas": 1,
        "topic_allow_declare": False,
        "topic_disable_leader": True,
        "web_enabled": False,
    }


def _credentials(connection: Connection) -> CredentialsT | None:
    if connection.oauth:
        return OAuthCredentials(
            oauth_cb=token_provider(connection.oauth), ssl_context=connection.tls
        )
    if connection.sasl_mechanism:
        return faust.SASLCredentials(
            username=connection.sasl_username,
            password=connection.sasl_password,
            mechanism=connection.sasl_mechanism,
            ssl_context=connection.tls,
        )
    return faust.SSLCredentials(connection.tls) if connection.tls else None
