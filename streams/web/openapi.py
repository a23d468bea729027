"""The OpenAPI document, made from the routes and the Avro schemas."""

from functools import cache
from importlib.metadata import version
from typing import Any

from streams.avro import codec
from streams.web.health import PROBLEMS, RECEIVER_STATES
from streams.web.query import PARAMETERS
from streams.web.routes import ROUTES, Route

Schema = dict[str, Any]

_STRING: Schema = {"type": "string"}
_INTEGER: Schema = {"type": "integer"}
_BOOLEAN: Schema = {"type": "boolean"}
_NUMBER: Schema = {"type": "number"}
_NULL: Schema = {"type": "null"}
_TIME: Schema = {"type": "string", "format": "date-time"}
_PRIMITIVES = {
    "null": _NULL,
    "boolean": _BOOLEAN,
    "int": _INTEGER,
    "long": _INTEGER,
    "double": _NUMBER,
    "string": _STRING,
    "bytes": _STRING,
}


def _named(name: str) -> Schema:
    return {"$ref": f"#/components/schemas/{name}"}


def _list(items: Schema) -> Schema:
    return {"type": "array", "items": items}


def _or_null(schema: Schema, meaning: str) -> Schema:
    return {"anyOf": [schema, _NULL], "description": meaning}


def _object(**properties: Schema) -> Schema:
    return {"type": "object", "properties": properties, "required": list(properties)}


def _from_avro(avro: Any, named: dict[str, Schema]) -> Schema:
    """Records and enums are added to `named`, and referred to."""
    if isinstance(avro, str):
        return _PRIMITIVES.get(avro) or _named(avro)
    if isinstance(avro, list):
        return {"anyOf": [_from_avro(branch, named) for branch in avro]}
    if avro.get("logicalType") == "timestamp-millis":
        return _TIME
    if avro["type"] == "array":
        return _list(_from_avro(avro["items"], named))
    if avro["type"] == "enum":
        named[avro["name"]] = {"type": "string", "enum": avro["symbols"]}
    else:
        fields = {
            field["name"]: _from_avro(field["type"], named) | {"description": field["doc"]}
            for field in avro["fields"]
        }
        named[avro["name"]] = _object(**fields) | {"description": avro["doc"]}
    return _named(avro["name"])


def _schemas() -> dict[str, Schema]:
    named: dict[str, Schema] = {}
    for name in "alert_event", "heartbeat", "receiver_health":
        _from_avro(codec(name).definition, named)
    heartbeat = named["Heartbeat"]["properties"]
    del heartbeat["disputed_messages"]
    named["AlertEvent"]["properties"]["published_at"] = _or_null(
        _TIME, "When this revision was published. Only in the history, and for one alert."
    )
    event = _named("AlertEvent")
    problems = _list({"oneOf": [{"const": k, "description": v} for k, v in PROBLEMS.items()]})
    on_air = _or_null(_TIME, "When an alert in force was last heard. Null if that is not known.")
    return named | {
        "Heartbeat": _object(**heartbeat),
        "ReceiverHealth": _object(
            **named["ReceiverHealth"]["properties"], state={"enum": RECEIVER_STATES}
        ),
        "Alerts": _object(
            alerts=_list(event),
            last_on_air={"type": "object", "additionalProperties": on_air},
            problems=problems,
            is_playback=_BOOLEAN,
        ),
        "Alert": _object(
            alert=event,
            in_force=_BOOLEAN,
            expired=_BOOLEAN | {"description": "Its time ran out. This is no all-clear."},
            last_on_air=on_air,
            parts=_list(
                _object(
                    frame=_STRING,
                    sites_heard=_or_null(_INTEGER, "At the last revision. Null if not known."),
                    sites_listening=_or_null(_INTEGER, "Null also for radio and television."),
                )
            ),
            revisions=_list(event),
        ),
        "History": _object(
            alerts=_list(event), next=_or_null(_STRING, "For `before`. Null on the last page.")
        ),
        "FeatureCollection": _object(
            type={"const": "FeatureCollection"}, features=_list({"type": "object"})
        ),
        "Fleet": _object(
            counts=_object(**dict.fromkeys(RECEIVER_STATES, _INTEGER)),
            satellites=_list(_object(prn=_INTEGER, receivers=_INTEGER)),
            receivers=_or_null(
                _list(_named("ReceiverHealth")), "Worst first. Null for an anonymous reader."
            ),
        ),
        "ServerStatus": _object(
            now=_TIME,
            problems=problems,
            playback=_or_null(
                _object(
                    speed=_NUMBER,
                    finished=_BOOLEAN,
                    paused=_BOOLEAN,
                    position_s=_NUMBER,
                    length_s=_NUMBER,
                ),
                "Null when live.",
            ),
            topic_faults=_list(
                _object(topic=_STRING, setting=_STRING, found=_STRING, wanted=_STRING, mend=_STRING)
            ),
            signals=_list(_named("Heartbeat")),
            skipped_records=_INTEGER,
        ),
        "Ok": _object(ok={"const": True}),
        "Error": _object(error=_STRING),
    }


def _operation(route: Route) -> Schema:
    parameters: list[Schema] = [
        {
            "name": name,
            "in": "query",
            "schema": PARAMETERS[name][0],
            "description": PARAMETERS[name][1],
        }
        for name in route.parameters
    ]
    errors = {"400": "A parameter is unknown or has a bad value."}
    if not route.is_open:
        errors["401"] = "The server has a read token, and it was not sent."
    if "{alert_id}" in route.path:
        parameters.append({"name": "alert_id", "in": "path", "required": True, "schema": _STRING})
        errors["404"] = "The alert is neither in force nor in the recent history."
    if "at" in route.parameters:
        errors["422"] = (
            "The server has no record of that time. This never means that all was clear."
        )
    if "last_event_id" in route.parameters:
        parameters.append({"name": "Last-Event-ID", "in": "header", "schema": _STRING})
    if route.answer != "ServerStatus" and route.path != "/healthz":
        errors["503"] = "The answer is not known now. This never means that all is clear."
    answer = {route.media_type: {"schema": _named(route.answer) if route.answer else _STRING}}
    return {
        "operationId": route.handler.__name__,
        "summary": route.summary,
        "parameters": parameters,
        "security": [] if route.is_open else [{}, {"readToken": []}],
        "responses": {"200": {"description": route.summary, "content": answer}} | _errors(errors),
    }


def _errors(meanings: dict[str, str]) -> Schema:
    content = {"application/json": {"schema": _named("Error")}}
    return {status: {"description": text, "content": content} for status, text in meanings.items()}


_GATEWAY = {
    "operationId": "send_frames",
    "summary": "Send a receiver's frames, in any format that `saiki replay` reads",
    "security": [{"receiverToken": []}],
    "requestBody": {"required": True, "content": {"*/*": {}}},
    "responses": {
        "200": {
            "description": "Kafka has the frames.",
            "content": {
                "application/json": {"schema": _object(receiver=_STRING, accepted=_INTEGER)}
            },
        }
    }
    | _errors(
        {
            "401": "The receiver's token is missing, unknown or revoked.",
            "404": "The gateway is off.",
            "429": "The receiver sends too much. See Retry-After.",
            "4XX": "The body is too large, too slow or unreadable.",
            "503": "Kafka has not taken the frames. Send them again.",
        }
    ),
}


@cache
def document() -> Schema:
    return {
        "openapi": "3.1.0",
        "info": {"title": "Saiki query API", "version": version("saiki")},
        "paths": {route.path: {"get": _operation(route)} for route in ROUTES}
        | {"/v1/frames": {"post": _GATEWAY}},
        "components": {
            "schemas": _schemas(),
            "securitySchemes": {
                name: {"type": "http", "scheme": "bearer"}
                for name in ("readToken", "receiverToken")
            },
        },
    }
