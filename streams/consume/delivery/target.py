"""What every kind of target has in common."""

import os
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from hashlib import sha256
from ssl import SSLCertVerificationError, SSLError

from streams.consume.notices.notice import Notice
from streams.errors import UserError


class Unreachable(Exception):
    """It may work later. The message holds no secret."""


class Refused(Exception):
    """The target works, but will never take this notice."""


class Target(ABC):
    def __init__(self, name: str, url: str) -> None:
        self.name = name
        """For logs and metrics. The URL is never shown, as any part of it can be a secret."""
        self.key = sha256(url.encode()).hexdigest()[:16]

    @abstractmethod
    async def send(self, notice: Notice) -> None:
        """Return once the target has it. Raises Unreachable or Refused."""

    @abstractmethod
    async def close(self) -> None: ...


@contextmanager
def needing_extra(option: str) -> Iterator[None]:
    try:
        yield
    except ImportError:
        raise UserError(
            f"{option} needs the notify extra: run `pip install '.[notify]'` in Saiki's checkout"
        ) from None


def cause_of(error: BaseException) -> str:
    """Never the error's own words, which may quote the URL."""
    cause = error.__cause__ or error
    if isinstance(cause, SSLCertVerificationError):
        return "its certificate is not trusted"
    if isinstance(cause, SSLError):
        return "TLS failed"
    if isinstance(error, TimeoutError):
        return "no answer"
    if isinstance(cause, OSError) and cause.errno:
        return os.strerror(cause.errno).lower() if cause.errno > 0 else "its name is not known"
    return type(error).__name__
