"""The areas that a DCX message warns, and which places lie inside others."""

from functools import cache

from streams.alerts.dcx.record import Record
from streams.alerts.event import Area, Severity, Text
from streams.alerts.names import Names
from streams.alerts.wording import fill, text
from streams.places import geometry
from streams.signals.layout import Fields
from streams.signals.qzss import dcx
from streams.signals.qzss.dcx_values import ELLIPSE_FIELDS, PREFECTURES, Ellipse
from streams.signals.tables import table

LEAVE = 0
"""The evacuation direction that makes the additional ellipse a place of danger."""
PREFECTURE = "dcx_ex9_prefecture"
MUNICIPALITY = "dcx_municipality"

_MAIN_WIDTHS = (16, 17, 5, 5, 6)
_ADDITIONAL_WIDTHS = (17, 17, 5, 5, 7)


def areas(
    fields: Fields, values: Record, severity: Severity, lifted: bool, names: Names
) -> list[Area]:
    codes = dict.fromkeys(each["code"] for each in values["municipalities"])
    named = [names.area(MUNICIPALITY, code, severity, lifted) for code in codes]
    for area, code in zip(named, codes, strict=True):
        # Even a code that is newer than the table starts with its prefecture.
        area["prefectures"] = [code // 1000] if code // 1000 in PREFECTURES else []
    named += [
        names.area(PREFECTURE, each["code"], severity, lifted) for each in values["prefectures"]
    ]

    def drawn(ellipse: Ellipse, code: int, name: Text) -> Area:
        touched = geometry.prefectures_touched(ellipse) if fields["country"] == dcx.JAPAN else []
        return {
            "scheme": "dcx_ellipse",
            "code": str(code),
            "name": name,
            # The outlines lack some islets, which the municipality makes up for.
            "prefectures": sorted(set(touched).union(*(area["prefectures"] for area in named))),
            "severity": severity,
            "lifted": lifted,
            "polygon": geometry.outline(ellipse),
        }

    found = named
    # Beside an ellipse the municipality only identifies the alert: not all of it is warned.
    if ellipse := values["ellipse"]:
        name = (
            fill("{}付近", "Area around {}", named[0]["name"]) if named else ellipse_name(ellipse)
        )
        found = [drawn(ellipse, ellipse_code(fields), name)]
    if (ellipse := values["additional_ellipse"]) and fields["evacuation_direction"] == LEAVE:
        code = _packed(fields, "additional_", _ADDITIONAL_WIDTHS)
        found = [*found, drawn(ellipse, code, ellipse_name(ellipse))]
    return found


def ellipse_code(fields: Fields) -> int:
    """The bits of A12 to A16 as one number. It is 0 where there is no ellipse."""
    return _packed(fields, "", _MAIN_WIDTHS)


def _packed(fields: Fields, prefix: str, widths: tuple[int, ...]) -> int:
    code = 0
    for name, width in zip(ELLIPSE_FIELDS, widths, strict=True):
        code = code << width | fields[prefix + name]
    return code


def position(latitude: float, longitude: float) -> Text:
    north = text("北緯", "N") if latitude >= 0 else text("南緯", "S")
    east = text("東経", "E") if longitude >= 0 else text("西経", "W")
    up, along = f"{abs(latitude):.3f}", f"{abs(longitude):.3f}"
    return fill(f"{{}}{up}度・{{}}{along}度", f"{up}°{{}} {along}°{{}}", north, east)


def ellipse_name(ellipse: Ellipse) -> Text:
    km = max(ellipse["semi_major_km"], ellipse["semi_minor_km"])
    reach = f"{km:.0f}" if km >= 10 else f"{km:.2g}"
    return fill(
        f"{{}}から最大{reach}kmの範囲",
        f"Area up to {reach} km from {{}}",
        position(ellipse["latitude"], ellipse["longitude"]),
    )


def place_key(area: Area) -> str:
    """A named area's JIS code: two digits for a prefecture, five for a municipality."""
    code = int(area["code"])
    return f"{code:02}" if area["scheme"] == PREFECTURE else _municipality_key(code)


def _municipality_key(code: int) -> str:
    prefecture, rest = divmod(code, 1000)
    # The list of municipalities can name a whole prefecture too.
    return f"{prefecture:02}" if not rest and prefecture in PREFECTURES else f"{code:05}"


def around(key: str) -> list[str]:
    """A municipality's prefecture, and for a ward its city too."""
    if len(key) != 5 or not key.isdecimal():
        return []
    return [key[:2], *filter(None, [_cities_of_wards().get(key)])]


@cache
def _cities_of_wards() -> dict[str, str]:
    cities = {}
    city_key = city_name = ""
    for code, row in sorted(table(MUNICIPALITY).items()):
        # Wards follow their city, and bear its name: 北海道札幌市, then 札幌市中央区.
        city, mark, ward = row["ja"].rpartition("市")
        if mark and not ward:
            city_key, city_name = _municipality_key(code), city
        elif mark and ward.endswith("区") and city_name.endswith(city):
            cities[_municipality_key(code)] = city_key
    return cities
