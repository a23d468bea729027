"""Sites: receivers that share a roof or an owner, and so count as one.

Reports name a site by a hash, and a set of sites by their hashes end to end. That is exact, so a
site counts once however many partitions its frames reach, and it is small enough for a large fleet.
"""

from array import array
from collections.abc import Sequence
from hashlib import blake2b

SITE_BYTES = 8


def site_id(receiver: str, site: str | None = None) -> bytes:
    """A receiver that has been given no site is a site of its own."""
    name = f"site/{site}" if site else f"receiver/{receiver}"
    return blake2b(name.encode(errors="replace"), digest_size=SITE_BYTES).digest()


def each_site(sites: bytes) -> Sequence[int]:
    return array("q", sites)
