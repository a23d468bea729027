"""The options that say where a watcher sends its notices."""

import asyncio
import logging
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from streams import clock
from streams.cli.kafka_options import read_secret
from streams.consume.delivery.target import Refused, Target, Unreachable
from streams.consume.notices.silence import trial_notice
from streams.errors import UserError, printable
from streams.places.gazetteer import Place

if TYPE_CHECKING:
    from streams.consume.delivery.mqtt import Mqtt

log = logging.getLogger(__name__)


def add_delivery_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument_group(
        "delivery",
        "Every user of the machine can read a command line. Give a URL that holds a token in a "
        "file, one to a line, or in SAIKI_WEBHOOK or SAIKI_NOTIFY.",
    ).add_argument
    add("--webhook", action="append", metavar="URL", help="POST each notice as JSON; repeat it")
    add("--webhook-file", type=Path, metavar="FILE", help="more such URLs")
    add(
        "--webhook-secret-file",
        type=Path,
        metavar="FILE",
        help="sign them as Standard Webhooks specifies; or set SAIKI_WEBHOOK_SECRET",
    )
    add("--mqtt", metavar="URL", help="mqtt[s]://[USER@]HOST[:PORT][/PREFIX]")
    add("--mqtt-password-file", type=Path, metavar="FILE", help="or set SAIKI_MQTT_PASSWORD")
    add("--notify", action="append", metavar="URL", help="of Apprise, as ntfy://TOPIC; repeat it")
    add("--notify-file", type=Path, metavar="FILE", help="more such URLs")
    add("--send-test", action="store_true", help="send a test notice to every target, and exit")


def _urls(given: Sequence[str] | None, path: Path | None, option: str) -> list[str]:
    urls: list[str] = []
    for piece in given or ():
        # A variable is split at its commas, but a URL can hold one, as between two recipients.
        if urls and "://" not in piece:
            urls[-1] += f",{piece}"
        else:
            urls.append(piece.strip())
    private = [url for url in urls if option == "--notify" or "@" in url or "?" in url]
    if any(url in word for url in private for word in sys.argv):
        log.warning("other users can read a %s URL; %s-file keeps it secret", option, option)
    lines = (read_secret(path, f"{option}-file") or "").splitlines() if path else []
    urls += [line.strip() for line in lines if line.strip() and not line.lstrip().startswith("#")]
    return list(dict.fromkeys(urls))


def targets_from(
    options: Namespace, places: Sequence[Place], playback: bool
) -> tuple[list[Target], "Mqtt | None"]:
    """All targets, and the one among them that also keeps a state."""
    targets: list[Target] = []
    if urls := _urls(options.webhook, options.webhook_file, "--webhook"):
        from streams.consume.delivery.webhook import Webhook

        secret = read_secret(options.webhook_secret_file, "SAIKI_WEBHOOK_SECRET")
        if secret is None:
            log.warning("webhooks are not signed; see --webhook-secret-file")
        targets += [Webhook(f"webhook-{n}", url, secret) for n, url in enumerate(urls, 1)]
    if urls := _urls(options.notify, options.notify_file, "--notify"):
        from streams.consume.delivery.chat import Chat

        targets += [Chat(f"notify-{n}", url, options.language) for n, url in enumerate(urls, 1)]
    if not options.mqtt:
        return targets, None
    from streams.consume.delivery.mqtt import Mqtt

    password = read_secret(options.mqtt_password_file, "SAIKI_MQTT_PASSWORD")
    mqtt = Mqtt(
        options.mqtt,
        password,
        places,
        options.language,
        keeps_state=not options.send_test,
        playback=playback,
    )
    return [*targets, mqtt], mqtt


async def send_test(options: Namespace, places: Sequence[Place]) -> int:
    """One attempt at each target. It needs no source, and does not disturb a running watcher."""
    targets, _ = targets_from(options, places, playback=False)
    if not targets:
        raise UserError("--send-test needs a target: --webhook, --mqtt or --notify")
    notice = trial_notice(places[0], clock.now())

    async def attempt(target: Target) -> bool:
        try:
            await target.send(notice)
        except (Unreachable, Refused) as error:
            print(printable(f"{target.name}: failed: {error}"), file=sys.stderr)
            return False
        finally:
            await target.close()
        print(f"{target.name}: delivered", file=sys.stderr)
        return True

    return int(not all(await asyncio.gather(*map(attempt, targets))))
