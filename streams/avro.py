"""The schemas, and Avro's single-object encoding."""

import json
from functools import cache, cached_property
from io import BytesIO
from pathlib import Path
from typing import Any

import fastavro
from fastavro.schema import fingerprint, to_parsing_canonical_form

from streams.errors import BadInput

MARKER = b"\xc3\x01"
HEADER_SIZE = 10

# A wheel carries the schemas inside the package; a checkout has them beside it.
_PACKAGED = Path(__file__).parent / "schemas"
SCHEMAS = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parent.parent / "schemas"


class BadRecord(BadInput):
    """Bytes that are not a record of the expected schema."""


def header_of(schema: Any) -> bytes:
    return MARKER + bytes.fromhex(fingerprint(to_parsing_canonical_form(schema), "CRC-64-AVRO"))


class Codec:
    """Writes one schema, and reads it and every released version of it."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.definition = json.loads((SCHEMAS / f"{name}.avsc").read_bytes())
        self.schema = fastavro.parse_schema(self.definition)
        self.header = header_of(self.definition)

    @cached_property
    def _released(self) -> dict[bytes, Any]:
        paths = SCHEMAS.glob(f"released/*/{self.name}.avsc")
        definitions = [json.loads(path.read_bytes()) for path in paths]
        return {header_of(each): fastavro.parse_schema(each) for each in definitions}

    def encode(self, record: Any, header: bytes | None = None) -> bytes:
        """`header` replaces the single-object header, for a schema registry's framing."""
        buffer = BytesIO()
        buffer.write(header or self.header)
        fastavro.schemaless_writer(buffer, self.schema, record)
        return buffer.getvalue()

    def decode(self, data: bytes) -> Any:
        header = data[:HEADER_SIZE]
        if header == self.header:
            return self.decode_body(data[HEADER_SIZE:])
        if not header.startswith(MARKER):
            raise BadRecord("not_avro", "the record is not in Avro single-object encoding")
        if header not in self._released:
            raise BadRecord(
                "unknown_schema",
                f"fingerprint {header[2:].hex()} is no known version of {self.name}; "
                "if a newer Saiki wrote it, upgrade this one",
            )
        return self.decode_body(data[HEADER_SIZE:], self._released[header])

    def decode_first(self, data: bytes) -> tuple[Any, bytes]:
        """A record, and whatever follows it."""
        if not data.startswith(self.header):
            return self.decode(data), b""
        body = BytesIO(data[HEADER_SIZE:])
        return self._read(body, None), body.read()

    def decode_body(self, body: bytes, writer_schema: Any = None) -> Any:
        return self._read(BytesIO(body), writer_schema)

    def _read(self, body: BytesIO, writer_schema: Any) -> Any:
        try:
            if writer_schema is None:
                return fastavro.schemaless_reader(body, self.schema)
            return fastavro.schemaless_reader(body, writer_schema, self.schema)
        except Exception as error:
            # fastavro raises whatever the damaged bytes happen to lead to.
            raise BadRecord("bad_avro", f"not a valid {self.name}: {error!r}") from error


codec = cache(Codec)
