"""The Faust codec `saiki`. Installing Saiki registers it, through an entry point."""

from typing import Any

from faust.serializers.codecs import Codec

from streams.avro import codec
from streams.consume.records import decode_event


class AlertCodec(Codec):
    def _loads(self, s: bytes) -> Any:
        return decode_event(s)

    def _dumps(self, obj: Any) -> bytes:
        return codec("alert_event").encode(obj)
