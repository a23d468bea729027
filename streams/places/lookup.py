"""Find a place by its code, or by its name in Japanese or romaji."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from functools import cache
from itertools import product

from streams.errors import UserError
from streams.places import gazetteer
from streams.places.gazetteer import Place

_LONGEST_NAME = 100
_ROMAJI_ENDINGS = {
    "市": ("city", "shi"),
    "区": ("ward", "ku"),
    "町": ("town", "machi", "cho"),
    "村": ("village", "mura", "son"),
    "県": ("prefecture", "ken"),
    "府": ("prefecture", "fu"),
    "都": ("prefecture", "to"),
    "道": ("prefecture",),
}
_VARIANTS = str.maketrans("ヶヵ﨑惠竈檮", "ケカ崎恵釜梼")


def find(name: str) -> Place:
    """The one place that goes by this name or code. UserError lists the choices or the nearest."""
    if not isinstance(name, str):
        raise UserError(f"a place is a name or a code in a string, such as '17204', not {name!r}")
    name = unicodedata.normalize("NFKC", name[:_LONGEST_NAME]).strip()
    if place := _by_code(name):
        return place
    if name.isdecimal():
        raise UserError(
            f"no place has the code {name}: a prefecture's JIS code is from 1 to 47, and a"
            " municipality's has five digits, such as 17204"
        )
    key = _plain(name)
    found = _index().get(key, ())
    if len(found) == 1:
        return found[0]
    if found:
        raise UserError(f"{name!r} names {len(found)} places. Give one's code: {_listed(found)}")
    close = get_close_matches(key, _index(), n=8, cutoff=0.6)
    nearest = list(dict.fromkeys(place for each in close for place in _index()[each]))[:5]
    hint = f"The nearest: {_listed(nearest)}" if nearest else "Try one like 輪島市, Wajima or 17204"
    raise UserError(f"no place is called {name!r}. {hint}")


def find_all(names: Iterable[str]) -> tuple[Place, ...]:
    """Each place once, in the order given."""
    if isinstance(names, str | int):
        raise UserError(f"places takes a list, such as [{str(names)!r}]")
    return tuple(dict.fromkeys(map(find, names)))


def _by_code(code: str) -> Place | None:
    if re.fullmatch("[0-9]{6}", code):
        # The form with a check digit, which local governments print.
        weighted = sum(int(digit) * (6 - at) for at, digit in enumerate(code[:5]))
        code = code[:5] if (11 - weighted % 11) % 10 == int(code[5]) else code
    if re.fullmatch("[0-9]|[0-9]{4}", code):
        code = f"0{code}"
    return gazetteer.places().get(code.lower().removesuffix("000") if len(code) > 4 else code)


def _listed(places: Iterable[Place]) -> str:
    return "; ".join(f"{place.code} {place.ja} ({place.en})" for place in places)


def _plain(name: str) -> str:
    """What the spellings of one name share: Kōchi, Kouchi and KOCHI; Shimbashi and Shinbashi."""
    letters = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name.casefold()))
    letters = re.sub("o[ou]|oh(?![aiueoy])", "o", letters).replace("uu", "u")
    return re.sub(r"[\W_]", "", re.sub("m(?=[bp])", "n", letters)).translate(_VARIANTS)


@cache
def _index() -> dict[str, tuple[Place, ...]]:
    """Places by name. A lesser name counts only where no place has it as a proper one."""
    proper: dict[str, tuple[Place, ...]] = {}
    lesser: dict[str, tuple[Place, ...]] = {}
    for place in gazetteer.places().values():
        if not place.abolished:
            for name, is_proper in _names(place):
                index = proper if is_proper else lesser
                if place not in (known := index.get(name, ())):
                    index[name] = (*known, place)
    return lesser | proper


def _names(place: Place) -> Iterator[tuple[str, bool]]:
    """高知県 is the prefecture, not its coast, and Kanazawa the city, not Yokohama's ward."""
    if place.kind == "coast":
        yield from ((_plain(name), False) for name in (place.ja, place.en))
        return
    yield from ((_plain(name), True) for name in (place.ja, place.en))
    prefecture = gazetteer.prefectures()[place.code[:2]]
    if place.kind == "ward":
        own = place.ja.rpartition("市")[2]
        yield _plain(prefecture.ja + place.ja), True
    else:
        own = place.ja.removeprefix(prefecture.ja) or place.ja
    yield _plain(own), True
    yield _plain(own[:-1]), place.kind != "ward"

    english, _, wider = place.en.partition(", ")
    stem, _, kind = english.rpartition(" ")
    stem, wider_stem = _plain(stem), _plain(wider.rpartition(" ")[0])
    endings = {"", kind.lower(), *_ROMAJI_ENDINGS[own[-1]]}
    for ending, after in product(endings, {"", _plain(wider), wider_stem}):
        yield stem + ending + after, bool(ending or after) or place.kind != "ward"
