"""The map and "my place" in headless Chromium."""

# ruff: noqa: F811

import json
import re

import pytest
from playwright.sync_api import expect

from tests.alerts.recorded import revisions_of
from tests.support.kafka import wait_until
from tests.web.browser import PHONE, assert_accessible, browser, coast, page, server  # noqa: F401
from tests.web.events import area, circle, event, text
from tests.web.serving import command

# The colours of JMA's tsunami map.
PURPLE, RED, YELLOW = "rgb(200, 0, 255)", "rgb(255, 40, 0)", "rgb(250, 245, 0)"


def control(playback, **wish):
    headers = {"Content-Type": "application/json"}
    playback.open("/page/playback", headers, json.dumps(wish).encode()).close()


@pytest.fixture(scope="module")
def noto_server():
    with command("demo", "noto", "--serve", "--speed", 0.01, "--receivers", 3) as playback:
        wait_until(lambda: playback.json("/v1/status")["playback"]["length_s"] > 1300)
        yield playback


@pytest.fixture
def noto(noto_server):
    """Paused at 16:26, twenty minutes in."""
    control(noto_server, paused=True, position_s=1200)
    return noto_server


def badge(page, shape):
    return page.locator(f'#map .badge[data-shape="{shape}"]')


def coded(code, name="Name"):
    return {"code": code, "name": text(name)}


def test_noto_reads_as_on_jmas_map(page, noto):
    page.goto(noto.url)
    expect(coast(page, 360)).to_have_css("stroke", PURPLE)
    for code in 240, 340, 341, 350, 361, 370, 520:
        expect(coast(page, code)).to_have_css("stroke", RED)
    expect(page.locator('#map .line[data-layer="tsunami"]')).to_have_count(8)
    expect(page.locator("#map .line").last).to_have_attribute("data-tone", "major")
    expect(page.locator("#map").get_by_text(re.compile("Major Tsunami Warning"))).to_be_visible()
    # Shaking is a number, and colours no land.
    for prefecture, intensity in (17, "7"), (15, "6-"), (20, "5-"):
        expect(badge(page, f"dcr_prefecture/{prefecture}")).to_have_text(intensity)
    expect(page.locator('#map .area:not([data-layer="broadcast"])')).to_have_count(0)
    peninsula = coast(page, 360).bounding_box()
    for cross in page.locator('#map .badge[data-tone="epicenter"]').all():
        assert cross.bounding_box()["width"] < peninsula["width"] / 2

    quake = page.locator(".quake", has_text="M7.6")
    expect(quake.get_by_role("heading")).to_contain_text("16:10")
    expect(quake.locator(".card")).to_have_count(2)

    page.get_by_role("checkbox", name="Tsunami").uncheck()
    expect(coast(page, 360)).to_have_count(0)
    expect(badge(page, "dcr_prefecture/17")).to_be_visible()

    badge(page, "dcr_prefecture/20").click()
    expect(page.locator("#spot h2")).to_contain_text("Nagano Prefecture")
    expect(page.locator("#spot")).to_contain_text("5-lower")
    expect(page.locator("#spot")).not_to_contain_text("Tsunami")
    assert_accessible(page)


@pytest.mark.parametrize(
    ("language", "warning", "advice"),
    [("en", "Major Tsunami Warning", "Evacuate"), ("ja", "大津波警報", "避難してください")],
)
def test_the_first_screen_of_a_phone_says_to_evacuate(page, noto, language, warning, advice):
    page.set_viewport_size(PHONE)
    for part, place in ("#lead", ""), ("#place", "&place=輪島市"):
        page.goto(f"{noto.url}?lang={language}{place}")
        first = page.locator(f"{part} .holding").first
        expect(first).to_contain_text(warning)
        expect(first.locator(".advice b").first).to_contain_text(advice)
        expect(first).to_be_in_viewport(ratio=1)
        assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]
    expect(coast(page, 360)).to_have_count(1)
    assert_accessible(page)


def test_my_place_is_chosen_by_keyboard_and_speaks_of_itself_alone(page, noto):
    page.goto(f"{noto.url}?lang=en&place=Atlantis")
    place = page.locator("#place")
    expect(place).to_contain_text("nothing is being watched")
    expect(coast(page, 360)).to_have_count(1)
    page.locator("#change").focus()

    def choose(typed):
        page.keyboard.press("Enter")
        page.keyboard.type(typed)
        page.keyboard.press("Enter")

    choose("Toyooka")
    assert_accessible(page)
    page.get_by_role("button", name="Toyooka City").press("Enter")
    expect(place.locator(".holding").first).to_contain_text("Tsunami Warning")
    expect(place).not_to_contain_text(re.compile("Major|Noto"))
    assert page.url.endswith("?lang=en&place=28209")

    choose("兵庫県神戸市")
    expect(place).to_contain_text("Kobe")
    expect(place.locator(".holding")).to_contain_text("intensity 4")
    expect(place).not_to_contain_text("Tsunami")
    page.click("#language")
    page.reload()
    expect(page.locator("#place-name")).to_have_text("兵庫県神戸市")


def test_the_playback_seeks_and_pauses_and_the_map_moves_by_keyboard(page, noto):
    page.goto(noto.url)
    expect(coast(page, 360)).to_have_css("stroke", PURPLE)
    page.locator("#seek").fill("600")
    expect(page.locator("#time")).to_contain_text("16:16")
    expect(coast(page, 360)).to_have_css("stroke", RED)
    expect(page.get_by_role("alert")).to_be_empty()
    for name, is_paused in ("Play", False), ("Pause", True):
        with page.expect_response("**/page/playback"):
            page.get_by_role("button", name=name, exact=True).press("Enter")
        assert noto.json("/v1/status")["playback"]["paused"] is is_paused

    width = coast(page, 360).bounding_box()["width"]
    page.locator("#map").press("+")
    wait_until(lambda: coast(page, 360).bounding_box()["width"] > 1.5 * width)
    with page.expect_response(lambda response: "lat=" in response.url and response.ok):
        page.keyboard.press("Enter")
    expect(page.locator("#spot")).to_be_visible()
    page.keyboard.press("Escape")
    expect(page.locator("#spot")).to_be_hidden()
    left = coast(page, 360).bounding_box()["x"]
    page.keyboard.press("ArrowLeft")
    wait_until(lambda: coast(page, 360).bounding_box()["x"] > left + 50)


def test_each_hazard_has_its_own_form(page, server):
    def alert(category, scheme, code, prefecture, entry=(), **details):
        details["entries"] = [{"area": coded(code), **dict(entry)}]
        areas = [area(code, [prefecture], scheme=scheme)]
        return event(category, category=category, areas=areas, details={category: details})

    server.enforce(
        alert("tsunami", "dcr_tsunami_region", 610, 39, {"warning": coded(2)}),
        alert("earthquake_early_warning", "dcr_eew_region", 2, 1),
        alert("weather", "dcr_weather_region", 460040, 46, {"warning": coded(2, "Heavy rain")}),
        alert("flood", "dcr_flood_region", 20036000100, 2, {"level": coded(3)}),
        alert("volcano", "dcr_volcano", 506, 46, volcano=coded(506), warning=coded(13)),
        alert("l_alert", "dcx_municipality", 17204, 17),
        alert("marine", "dcr_marine_region", 3140, 17, {"warning": coded(22, "Storm")}),
        event("nankai", category="nankai_trough", areas=[]),
    )
    expect(coast(page, 610)).to_have_css("stroke", YELLOW)
    areas = page.locator("#map .area")
    assert sorted(each.get_attribute("data-shape") for each in areas.all()) == [
        "dcr_eew_region/2",
        "dcr_weather_region/460040",
    ]
    # Each says its level in text as well as in colour.
    for shape, sign in (
        ("dcr_weather_region/460040", "!!"),
        ("dcx_municipality/2201", "4"),
        ("dcr_volcano/506", "▲3"),
        ("dcx_municipality/17204", "!!"),
        ("dcr_marine_region/3140", "!!"),
    ):
        expect(badge(page, shape)).to_contain_text(sign)
    for words in "Tsunami Advisory", "Heavy rain", "1 in the list with no place":
        expect(page.locator("#legend")).to_contain_text(words)
    page.click("#language")
    assert_accessible(page)


def test_the_map_takes_in_a_typhoon_and_announces_what_lies_abroad(page, server):
    fiji = event("fiji", category="overseas", areas=[circle(-17, 179.5, 300)])
    server.enforce(revisions_of("typhoon_20261109.csv")[-1], fiji)
    stops = page.locator('#map .badge[data-layer="typhoon"]')
    expect(stops).to_have_count(6)
    for stop in stops.all():
        expect(stop).to_be_in_viewport()
    expect(page.locator("#map").get_by_text("Typhoon 32")).to_be_visible()
    page.get_by_role("button", name="1 off the map").click()
    expect(page.locator("#map .ellipse")).to_be_in_viewport(ratio=1)
    ellipse = page.locator("#map .ellipse").bounding_box()
    assert ellipse["width"] == pytest.approx(ellipse["height"], rel=0.1)


def test_the_sound_is_for_real_news_about_my_place_and_for_lost_contact(page, server):
    page.add_init_script("""
        window.tones = 0;
        const { start } = OscillatorNode.prototype;
        OscillatorNode.prototype.start = function () { tones++; start.call(this); };
    """)
    page.goto(f"{server.url}?place=17204")
    page.get_by_role("button", name="Sound off").click()
    assert page.evaluate("tones") == 1

    okinawa = event("far", areas=[area(800, [47])])
    server.publish(event("drill", status="DRILL"))
    server.enforce(okinawa)
    page.get_by_role("button", name=re.compile("Drills ?1")).click()
    expect(page.locator("#place")).to_contain_text("Headline drill")
    assert page.evaluate("tones") == 1

    server.enforce(okinawa, event())
    expect(page.locator("#place")).to_contain_text("Headline a")
    assert page.evaluate("tones") == 2
    server.call(server.view.set_current, False)
    expect(page.locator("#place")).to_contain_text("NOT UP TO DATE")
    assert page.evaluate("tones") == 3


def test_every_kind_of_recorded_alert_is_drawn_and_opens(page, server):
    names = "mixed_20260924.nmea", "dcx_drill_20240604.nmea", "singles_2019_2022.csv"
    kinds = {e["category"]: e | {"status": "ACTUAL"} for n in names for e in revisions_of(n)}
    server.enforce(*kinds.values())
    expect(page.locator(".card")).to_have_count(len(kinds))
    page.eval_on_selector_all(".card summary", "all => all.forEach((each) => each.click())")
    expect(page.locator(".card .identity")).to_have_count(len(kinds))
    expect(page.locator("body")).not_to_contain_text(re.compile("undefined|NaN|object Object"))
