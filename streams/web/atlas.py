"""All that the page needs to draw any alert and to offer any town, as one document."""

from typing import Any

from streams.places import gazetteer, land
from streams.places.outlines import PREFECTURE, ROLES, Geometry, Outlines
from streams.signals.tables import table

_SCHEMES = (*ROLES, "dcr_local_government", "dcx_ex9_prefecture", "ews_areas", "isdbt_areas")


def atlas(outlines: Outlines) -> dict[str, Any]:
    shapes: dict[str, Geometry] = {}
    areas: dict[str, dict[int, list[str]]] = {}
    for scheme in _SCHEMES:
        for code, row in table(scheme).items():
            found = outlines.shapes(scheme, str(code), map(int, row["jis_prefectures"].split()))
            areas.setdefault(scheme, {})[code] = [shape.key for shape in found]
            shapes |= {shape.key: shape.geometry for shape in found}
    return {
        "shapes": shapes,
        "areas": areas,
        "labels": {
            f"{PREFECTURE}/{number}": feature["properties"]["label"]
            for number, feature in land.prefectures().items()
        },
        "places": [
            [place.code, place.ja, place.en]
            for place in gazetteer.places().values()
            if not place.abolished
        ],
    }
