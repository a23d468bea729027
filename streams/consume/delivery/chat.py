"""A notice as a message for people, through Apprise: Slack, Discord, ntfy, e-mail and the rest."""

import asyncio
import logging
import threading
from concurrent.futures import Future

from streams.consume.delivery.target import Target, Unreachable, needing_extra
from streams.consume.notices.notice import IN_FORCE, Notice, jst, languages
from streams.errors import UserError, printable
from streams.exports.serialize import Language

# Each service has its own escapes, and Apprise applies few. Full-width forms mean nothing to any:
# they make no mention, link or markup.
_HARMLESS = {ord(each): ord(each) + 0xFEE0 for each in "@<>&[]`*_~|#\\"}
_PLAYBACK = {"ja": "【記録の再生】", "en": "PLAYBACK: "}


class Chat(Target):
    def __init__(self, name: str, url: str, language: Language) -> None:
        super().__init__(name, url)
        with needing_extra("--notify"):
            import apprise
        # At every level these quote URLs, tokens and the services' answers.
        for library in "apprise", "urllib3", "requests_oauthlib", "oauthlib":
            logging.getLogger(library).setLevel(logging.CRITICAL + 1)
        self._language = language
        self._apprise = apprise.Apprise(
            asset=apprise.AppriseAsset(app_id="Saiki", app_desc="Saiki")
        )
        if not self._apprise.add(url):
            raise UserError(f"{name} is not a URL that Apprise knows; see https://appriseit.com")

    async def send(self, notice: Notice) -> None:
        title, body = message(notice, self._language)
        done: Future[bool] = Future()
        done.set_running_or_notify_cancel()

        def notify() -> None:
            try:
                sent = self._apprise.notify(body, title, _kind(notice), body_format="text")
                done.set_result(bool(sent))
            except Exception as error:
                done.set_exception(error)

        # Apprise blocks, and in a shared pool a service that hangs would hold up the others.
        threading.Thread(target=notify, daemon=True).start()
        if not await asyncio.wrap_future(done):
            raise Unreachable("the service did not take it. `apprise -vv -b test URL` shows why")

    async def close(self) -> None:
        """Apprise keeps no connection."""


def message(notice: Notice, language: Language) -> tuple[str, str]:
    """The title and the body. Some services show only one, so each has the headline."""
    lines = []
    for each in languages(language):
        mark = _PLAYBACK[each] if notice["playback"] else ""
        place = notice["place"]["name"][each]
        lines += [f"{mark}{notice['headline'][each]} ({place})", notice["instruction"][each]]
    level = notice["level"] if notice["alert_id"] else ""
    lines.append(f"{jst(notice['at'])} {level}".strip())
    safe = [printable(line).translate(_HARMLESS) for line in lines if line]
    return safe[0], "\n".join(safe)


def _kind(notice: Notice) -> str:
    """Services show it as a colour or an icon. Nothing is green, as a lesser warning may remain."""
    if notice["status"] == "DRILL" or notice["playback"]:
        return "info"
    return "warning" if notice["change"] in (*IN_FORCE, "SIGNAL_LOST", "EXPIRED") else "info"
