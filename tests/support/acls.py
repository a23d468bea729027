"""The ACLs that docs/security.md lists, and a way to grant them."""

import re
from typing import NamedTuple

from aiokafka.protocol.admin import CreateAclsRequest

from tests.support.kafka import _run
from tests.support.shared import ROOT

# Kafka's numbers for them.
_RESOURCES = {"topic": 2, "group": 3}
_OPERATIONS = {"Read": 3, "Write": 4, "Create": 5, "Describe": 8}
_LITERAL, _PREFIXED, _ALLOW = 3, 4, 3


class Acl(NamedTuple):
    resource: str
    suffix: str
    """Empty for everything under the prefix."""
    operation: str


def documented(role, root=ROOT):
    text = (root / "docs/security.md").read_text()
    rows = re.findall(rf"^\| {role} \| (topic|group) \| (.+) \| (.+) \|$", text, re.MULTILINE)
    assert rows
    return {
        Acl(resource, suffix, operation)
        for resource, names, operations in rows
        for suffix in re.findall(r"`saiki\.(\w+)`", names)
        for operation in operations.split(", ")
    }


def grant(connection, user, acls):
    """`connection` is a super user's, and gives the prefix."""

    async def create():
        admin = await connection.admin()
        try:
            for resource, suffix, operation in acls:
                request = CreateAclsRequest(
                    _RESOURCES[resource],
                    f"{connection.prefix}.{suffix}",
                    _LITERAL if suffix else _PREFIXED,
                    f"User:{user}",
                    "*",
                    _OPERATIONS[operation],
                    _ALLOW,
                )
                assert (await admin._send_request(request)).creation_responses[0][0] == 0
        finally:
            await admin.close()

    _run(create())
