"""Small pieces of wording, in Japanese and English, that all describers share."""

from collections.abc import Iterable, Sequence
from datetime import datetime

from streams.alerts.event import Text
from streams.clock import JST

# Not from strftime, whose month names follow the host's locale.
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def text(ja: str = "", en: str = "") -> Text:
    return {"ja": ja, "en": en}


def fill(ja: str, en: str, *values: Text) -> Text:
    """Put each value's own language into the `{}` or `{0}` places of two templates."""
    return {
        "ja": ja.format(*[value["ja"] for value in values]),
        "en": en.format(*[value["en"] for value in values]),
    }


def join(texts: Iterable[Text | None], ja: str = "、", en: str = ", ") -> Text:
    """Join with a separator for each language, leaving out None and what is empty."""
    present = [each for each in texts if each]
    return {
        "ja": ja.join(each["ja"] for each in present if each["ja"]),
        "en": en.join(each["en"] for each in present if each["en"]),
    }


def sentences(texts: Iterable[Text | None]) -> Text:
    """Running text. Whatever lacks a full stop gets one."""
    stopped = [text(_stop(each["ja"], "。"), _stop(each["en"], ".")) for each in texts if each]
    return join(stopped, "", " ")


def _stop(sentence: str, mark: str) -> str:
    return sentence if not sentence or sentence[-1] in "。！？.!?…" else sentence + mark


def marked(words: Text, drill: bool) -> Text:
    """A drill says so in the first word of each of its texts."""
    if not drill:
        return words
    return text(words["ja"] and f"【訓練】{words['ja']}", words["en"] and f"DRILL: {words['en']}")


def listing(names: Sequence[Text], limit: int | None = None, counter: str = "") -> Text:
    """`A, B and C`, or with more than `limit` names, `A, B and 5 more`.

    `counter` is the word that follows the number in Japanese. If a name has a comma or an "and"
    of its own, only semicolons show where it ends: `Noto, Ishikawa; B; C`.
    """
    shown = names[:limit]
    compound = any("," in name["en"] or " and " in name["en"] for name in shown)
    comma = "; " if compound else ", "
    if more := len(names) - len(shown):
        last = "; and" if compound else " and"
        return fill(f"{{}} ほか{more}{counter}", f"{{}}{last} {more} more", join(shown, en=comma))
    return join([join(names[:-1], en=comma), *names[-1:]], "、", "; " if compound else " and ")


def jst_date(moment: datetime) -> Text:
    """`1月1日` and `1 Jan`."""
    local = moment.astimezone(JST)
    return text(f"{local.month}月{local.day}日", f"{local.day} {_MONTHS[local.month - 1]}")


def jst_time(moment: datetime) -> Text:
    """`1月1日16時10分` and `16:10 JST on 1 Jan`."""
    local = moment.astimezone(JST)
    return fill(
        f"{{}}{local.hour}時{local.minute:02}分",
        f"{local.hour:02}:{local.minute:02} JST on {{}}",
        jst_date(moment),
    )
