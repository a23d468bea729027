"""Notices and a retained state for each place, on an MQTT broker."""

import asyncio
import logging
import ssl
from collections.abc import Iterable, Sequence
from contextlib import suppress
from urllib.parse import unquote, urlsplit

from streams.consume.delivery import home
from streams.consume.delivery.target import Target, Unreachable, needing_extra
from streams.consume.notices.notice import Notice
from streams.errors import UserError
from streams.exports.serialize import Language, to_json
from streams.places.gazetteer import Place

with needing_extra("--mqtt"):
    import aiomqtt

_PORTS = {"mqtt": 1883, "mqtts": 8883}
_ANSWER_SECONDS = 5
_KEEPALIVE_SECONDS = 15
_RETRY_SECONDS = 1

log = logging.getLogger(__name__)
_library_log = logging.getLogger(f"{__name__}.library")
_library_log.disabled = True


class Mqtt(Target):
    def __init__(
        self,
        url: str,
        password: str | None,
        places: Sequence[Place],
        language: Language,
        *,
        keeps_state: bool,
        playback: bool,
    ) -> None:
        """Without `keeps_state` it sends notices alone, and leaves a running watcher's state be."""
        super().__init__("mqtt", url)
        try:
            parts = urlsplit(url)
            self._address = parts.hostname or "", parts.port or _PORTS[parts.scheme]
            self._prefix = unquote(parts.path).strip("/") or "saiki"
            is_plain = self._prefix.isprintable() and not {"+", "#"} & set(self._prefix)
            if parts.scheme not in _PORTS or not parts.hostname or not is_plain or parts.fragment:
                raise ValueError
        except (KeyError, ValueError):
            raise UserError("--mqtt takes mqtt[s]://[USER@]HOST[:PORT][/PREFIX]") from None
        if parts.password is not None:
            raise UserError("give the password with --mqtt-password-file or SAIKI_MQTT_PASSWORD")
        if password and not parts.username:
            raise UserError("an MQTT password needs a user, as in mqtt://USER@HOST")
        # A recording must not overwrite the state of the place as it is today.
        self._prefix += "/playback" if playback else ""
        self._login = parts.username and unquote(parts.username), password
        self._tls = ssl.create_default_context() if parts.scheme == "mqtts" else None
        self._places, self._language, self._keeps_state = places, language, keeps_state
        # Named after a place, so that watchers of other places can share the prefix.
        self._status_topic = f"{self._prefix}/{places[0].code}/status"
        self._states: dict[str, str] = {}
        self._changed, self._settled = asyncio.Event(), asyncio.Event()
        self._client: aiomqtt.Client | None = None
        self._failure: str | None = None
        self._task: asyncio.Task[None] | None = None

    def show(self, in_force: Iterable[Notice], is_hearing: bool) -> None:
        by_place: dict[str, list[Notice]] = {}
        for notice in in_force:
            by_place.setdefault(notice["place"]["code"], []).append(notice)
        self._states = {
            place.code: to_json(home.state_of(place, by_place.get(place.code, ()), is_hearing))
            for place in self._places
        }
        self._changed.set()
        self._start()

    async def send(self, notice: Notice) -> None:
        self._start()
        await self._settled.wait()
        if not self._client:
            raise Unreachable(self._failure)
        # An automation that sounds a siren on `notice` must never be set off by a drill.
        is_real = notice["status"] == "ACTUAL"
        topic = f"{self._prefix}/{notice['place']['code']}/{'notice' if is_real else 'drill'}"
        try:
            await self._client.publish(topic, to_json(notice), qos=1)
        except aiomqtt.MqttError as error:
            raise Unreachable(str(error)) from None

    async def close(self) -> None:
        if self._task:
            self._task.cancel()
            await asyncio.wait([self._task])

    def _start(self) -> None:
        self._task = self._task or asyncio.create_task(self._stay_connected())

    async def _stay_connected(self) -> None:
        will = aiomqtt.Will(self._status_topic, "offline", qos=1, retain=True)
        while True:
            try:
                async with aiomqtt.Client(
                    *self._address,
                    username=self._login[0],
                    password=self._login[1],
                    tls_context=self._tls,
                    will=will if self._keeps_state else None,
                    keepalive=_KEEPALIVE_SECONDS,
                    timeout=_ANSWER_SECONDS,
                    logger=_library_log,
                ) as client:
                    await self._serve(client)
            except* (aiomqtt.MqttError, OSError, ValueError) as errors:
                if not self._failure:
                    log.warning("cannot reach the MQTT broker: %s", errors.exceptions[0])
                self._failure = str(errors.exceptions[0])
            self._settled.set()
            await asyncio.sleep(_RETRY_SECONDS)

    async def _serve(self, client: aiomqtt.Client) -> None:
        self._client, self._failure = client, None
        self._settled.set()
        try:
            async with asyncio.TaskGroup() as tasks:
                if self._keeps_state:
                    tasks.create_task(self._keep_state(client))
                # Nothing is subscribed to. This is how aiomqtt says that the connection is lost.
                async for _ in client.messages:
                    pass
        finally:
            self._client = None
            # The broker sends no will for a client that leaves in good order.
            if self._keeps_state:
                with suppress(aiomqtt.MqttError):
                    await client.publish(self._status_topic, "offline", 1, retain=True, timeout=1)

    async def _keep_state(self, client: aiomqtt.Client) -> None:
        """All of it on each connection, since the broker may have lost what it retained."""
        sent: dict[str, str] = {}

        async def publish_states() -> None:
            self._changed.clear()
            for code in list(self._states):
                if sent.get(code) != self._states[code]:
                    sent[code] = self._states[code]
                    await client.publish(f"{self._prefix}/{code}/state", sent[code], 1, retain=True)

        # The states go first, or "online" would vouch for those of an earlier run.
        await publish_states()
        await client.publish(self._status_topic, "online", 1, retain=True)
        for place in self._places:
            for topic, config in home.discovery(
                place, self._prefix, self._status_topic, self._language
            ):
                await client.publish(topic, to_json(config), 1, retain=True)
            if self._changed.is_set():
                await publish_states()
        while True:
            await self._changed.wait()
            await publish_states()
