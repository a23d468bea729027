import json

import pytest
import shapely
from shapely.geometry import shape

from streams.errors import UserError
from streams.places.exact import read_outlines
from streams.places.outlines import COAST, SEA
from streams.web.place import Spot
from tests.places.jma import jma, ours
from tests.support.command import saiki
from tests.support.shared import capture, shared
from tests.web.events import area, event

LINE = {"type": "LineString", "coordinates": [[136.9, 37.4], [137.3, 37.5]]}
CLOCKWISE = {"type": "Polygon", "coordinates": [[[141, 43], [141, 44], [142, 43], [141, 43]]]}


def collection(*features):
    listed = [{"type": "Feature", "properties": p, "geometry": g} for p, g in features]
    return json.dumps({"type": "FeatureCollection", "features": listed})


def test_jmas_lines_replace_ours_in_the_geojson_of_a_recording(tmp_path):
    (tmp_path / f"{COAST}.geojson").symlink_to(shared("geo/tsunami_coasts.geojson"))
    options = "--format", "geojson", "--outlines", tmp_path
    features = json.loads(saiki("replay", capture("noto_20240101.csv"), *options).stdout)[
        "features"
    ]
    [noto, *_] = [each for each in features if each["properties"].get("code") == "360"]
    assert shape(noto["geometry"]).equals(jma("tsunami_coasts")[360])


def test_an_outlined_sea_holds_only_the_points_in_it(tmp_path):
    (tmp_path / f"{SEA}.geojson").symlink_to(shared("geo/marine_areas.geojson"))
    off_noto = event(category="marine", areas=[area(3140, [], scheme=SEA)])
    outlines = read_outlines(tmp_path)
    assert Spot(38, 136, outlines).is_concerned(off_noto)
    assert not Spot(33, 137, outlines).is_concerned(off_noto)


def test_features_are_matched_merged_and_turned_and_the_rest_stays(tmp_path, caplog):
    text = collection(({"code": "0360"}, LINE), ({"code": 360.0}, LINE), ({"code": "0"}, LINE))
    (tmp_path / f"{COAST}.geojson").write_text(text, encoding="utf-8-sig")
    text = collection(({"code": "9011", "name": "北海道道央"}, CLOCKWISE))
    (tmp_path / "dcr_eew_region.geojson").write_text(text)
    outlines = read_outlines(tmp_path)
    noto, kaga = ours(COAST, 484, outlines).geoms
    assert list(noto.geoms) == [shape(LINE)] * 2
    assert kaga == ours(COAST, 361).geoms[0]
    [region] = shapely.get_parts(ours("dcr_eew_region", 1, outlines).geoms[0])
    assert region.equals(shape(CLOCKWISE)) and region.exterior.is_ccw
    assert "left out 1 features" in caplog.text


@pytest.mark.parametrize(
    ("name", "text", "complaint"),
    [
        ("notes.txt", "", "needs one or more of dcr_tsunami_region.geojson"),
        ("coasts.geojson", "{}", "named after no code table"),
        (None, "{", "not JSON"),
        (None, "[]", "not a GeoJSON FeatureCollection"),
        (None, collection(({"id": 360}, LINE), (None, LINE)), "no feature has"),
        (None, collection(({"code": 360}, LINE | {"coordinates": [[37, 137]] * 2})), "that order"),
        (None, collection(({"code": 360}, LINE | {"coordinates": [1, 2]})), "code 360"),
        (None, collection(({"code": 360}, CLOCKWISE | {"coordinates": []})), "empty"),
        (None, collection(({"code": 360}, LINE), ({"code": 360}, CLOCKWISE)), "lines alone"),
    ],
)
def test_a_bad_folder_is_refused_with_the_reason(tmp_path, name, text, complaint):
    (tmp_path / (name or f"{COAST}.geojson")).write_text(text)
    with pytest.raises(UserError, match=complaint):
        read_outlines(tmp_path)
