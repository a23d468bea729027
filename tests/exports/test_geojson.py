import json
from random import Random

import pytest
from shapely import Point, get_parts
from shapely.geometry import shape

from streams.exports.geojson import to_collection, to_features
from streams.places.geometry import outline
from streams.signals.qzss import dcx, dcx_values
from tests.alerts.dcx.messages import made
from tests.alerts.recorded import heard, revisions_of
from tests.support.shared import CAPTURES
from tests.web.events import area, event, text


def valid(geometry):
    figure = shape(geometry)
    west, south, east, north = figure.bounds
    assert figure.is_valid and -180 <= west <= east <= 180 and -90 <= south <= north <= 90
    if "Polygon" in geometry["type"]:
        parts = (
            geometry["coordinates"] if "Multi" in geometry["type"] else [geometry["coordinates"]]
        )
        assert all(ring[0] == ring[-1] for [ring] in parts)
        assert all(part.exterior.is_ccw for part in get_parts(figure))
    return figure


def by_role(alert, role):
    return [each for each in to_features(alert) if each["properties"]["role"] == role]


def ellipse(latitude, longitude, major, minor, azimuth=0):
    names = dcx_values.Ellipse.__annotations__
    return dict(zip(names, (latitude, longitude, major, minor, azimuth), strict=True))


def drawn(*numbers):
    [feature] = to_features(event(areas=[area(polygon=outline(ellipse(*numbers)))]))
    return valid(feature["geometry"])


@pytest.mark.parametrize("name", CAPTURES)
def test_every_alert_of_every_capture(name):
    events = revisions_of(name)
    collection = json.loads(json.dumps(to_collection(events), allow_nan=False))
    features = collection["features"]
    assert collection["type"] == "FeatureCollection"
    assert {each["properties"]["alert_id"] for each in features} == {e["alert_id"] for e in events}
    assert len({each["id"] for each in features}) == len(features)
    for feature in features:
        assert feature["type"] == "Feature"
        if feature["properties"]["role"] == "alert":
            assert feature["geometry"] is None
        else:
            valid(feature["geometry"])


def test_fijis_ellipse_is_cut_at_the_180th_meridian():
    [fiji, *_] = [e for e in revisions_of("dcx_drill_20240604.nmea") if e["category"] == "overseas"]
    [feature] = to_features(fiji)
    figure = valid(feature["geometry"])
    suva, lakeba, namibia = Point(178.44, -18.14), Point(-178.8, -18.2), Point(16, -18)
    assert feature["properties"]["status"] == "DRILL"
    assert len(figure.geoms) == 2
    assert figure.contains(suva) and figure.contains(lakeba) and not figure.contains(namibia)


def test_cutting_loses_no_area():
    random = Random(180)
    for _ in range(200):
        latitude, major = random.uniform(-60, 60), 10 ** random.uniform(0, 3.3)
        form = major, major * random.uniform(0.1, 1), random.choice([0, random.uniform(-90, 90)])
        longitude = random.choice([-1, 1]) * (180 - random.choice([0, random.random()]))
        whole = drawn(latitude, 0, *form)
        assert drawn(latitude, longitude, *form).area == pytest.approx(whole.area, rel=1e-3)


@pytest.mark.parametrize("sign", [1, -1])
def test_an_ellipse_round_a_pole(sign):
    figure = drawn(85 * sign, 30, 1500, 1000)
    assert figure.contains(Point(-150, 89 * sign)) and not figure.contains(Point(30, 60 * sign))


def test_the_noto_epicentres_are_longitude_first():
    points = [
        (each["properties"]["magnitude"], each["geometry"]["coordinates"])
        for alert in revisions_of("noto_20240101.csv")
        for each in by_role(alert, "epicenter")
    ]
    assert (7.6, pytest.approx([137.2, 37.5], abs=0.11)) in points


def test_a_typhoons_track_runs_through_its_positions_in_order():
    typhoon = revisions_of("typhoon_20261109.csv")[-1]
    [track], positions = by_role(typhoon, "track"), by_role(typhoon, "position")
    assert len(positions) == 6
    assert track["geometry"]["coordinates"] == [p["geometry"]["coordinates"] for p in positions]
    times = [each["properties"]["valid_at"] for each in positions]
    assert times == sorted(times)


def test_a_track_is_cut_at_the_180th_meridian():
    typhoon = revisions_of("typhoon_20261109.csv")[-1]
    details = typhoon["details"]["typhoon"]
    route = [(10, -178), (None, None), (14, 178)]
    entries = [
        entry | {"latitude": latitude, "longitude": longitude}
        for entry, (latitude, longitude) in zip(details["entries"], route, strict=False)
    ]
    [track] = by_role(typhoon | {"details": {"typhoon": details | {"entries": entries}}}, "track")
    assert track["geometry"] == {
        "type": "MultiLineString",
        "coordinates": [[[-178, 10], [-180, 12]], [[180, 12], [178, 14]]],
    }


def test_a_refuge_and_a_hazards_centre_are_not_warned_areas():
    target = ellipse(35.7, 139.7, 10, 5)
    fields = {
        **dcx_values.ellipse_fields(target, refine=False),
        **dcx.encode_settings(dcx.HAZARD_CENTER, {"latitude": 127, "longitude": 0}),
        **dcx_values.additional_ellipse_fields(ellipse(36, 139, 1, 1)),
    }
    [alert] = heard(made(provider=4, hazard=68, evacuation_direction=1, **fields))
    centers = {
        each["properties"]["role"]: valid(each["geometry"]).centroid.coords[0]
        for each in to_features(alert)
    }
    assert centers == {
        "area": pytest.approx((139.7, 35.7), abs=0.01),
        "hazard_center": pytest.approx((129.7, 45.7), abs=0.01),
        "destination": pytest.approx((139, 36), abs=0.01),
    }


def test_what_is_lifted_is_marked_and_colours_no_prefecture():
    ring = outline(ellipse(35.7, 139.7, 10, 5))
    areas = [area(1, [17], polygon=ring), area(2, [13], polygon=ring, lifted=True)]
    properties = [each["properties"] for each in to_features(event(areas=areas))]
    assert [(p["lifted"], p["prefectures"]) for p in properties] == [(False, [17]), (True, [17])]


def test_a_tsunami_warning_is_its_coasts_and_keeps_its_released_feature():
    [*_, major] = [
        e for e in revisions_of("noto_20240101.csv") if 4 in warnings(e) or 5 in warnings(e)
    ]
    first, *coasts = to_features(major)
    assert (first["geometry"], first["properties"]["role"]) == (None, "alert")
    assert {each["properties"]["role"] for each in coasts} == {"coast"}
    by_code = {each["properties"]["code"]: each for each in coasts}
    assert by_code["360"]["properties"]["severity"] == "EXTREME"
    assert by_code["520"]["properties"]["severity"] == "SEVERE"
    wajima, toyooka, kobe = Point(136.90, 37.40), Point(134.83, 35.65), Point(135.19, 34.68)
    assert shape(by_code["360"]["geometry"]).distance(wajima) < 0.03
    hyogo = shape(by_code["520"]["geometry"])
    assert hyogo.distance(toyooka) < 0.03 and hyogo.distance(kobe) > 0.9


def warnings(alert):
    return {e["warning"]["code"] for e in (alert["details"]["tsunami"] or {}).get("entries", ())}


def test_a_lifted_coast_is_marked():
    coasts = by_role(event(areas=[area(360), area(361, lifted=True)]), "coast")
    assert [each["properties"]["lifted"] for each in coasts] == [False, True]


def test_a_volcano_is_a_point_beside_its_towns():
    details = {"volcano": {"volcano": {"code": 506, "name": text("Sakurajima")}}}
    kagoshima = area(4620100, [46], scheme="dcr_local_government")
    alert = event(category="volcano", details=details, areas=[kagoshima])
    [volcano], [town] = by_role(alert, "volcano"), by_role(alert, "town")
    assert volcano["geometry"]["coordinates"] == pytest.approx([130.66, 31.59], abs=0.02)
    assert town["geometry"]["coordinates"] == pytest.approx([130.55, 31.6], abs=0.15)
