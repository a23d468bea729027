"""Errors that are no bug of ours, and text that is safe to print."""

import unicodedata


class UserError(Exception):
    """Something the user can put right. The message says what, and where possible how."""


class BadInput(ValueError):
    """Input that is refused. `reason` is a short code that is safe as a label."""

    def __init__(self, reason: str, detail: str) -> None:
        super().__init__(detail)
        self.reason = reason


def printable(text: str) -> str:
    """Spell out control and format characters, so outside text cannot steer a terminal or log."""
    if text.isprintable():
        return text
    return "".join(
        character.encode("unicode_escape").decode()
        if unicodedata.category(character) in ("Cc", "Cf", "Cs", "Zl", "Zp")
        else character
        for character in text
    )
