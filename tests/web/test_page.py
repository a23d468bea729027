"""The page in headless Chromium: its list, and what it says when it cannot be believed."""

# ruff: noqa: F811

import re
from datetime import timedelta

import pytest
from playwright.sync_api import Error, expect

from streams import clock
from streams.web.access import Access
from tests.web.browser import assert_accessible, browser, coast, marks, page, server  # noqa: F401
from tests.web.events import NOW, area, event, text
from tests.web.serving import Server, heartbeat, receiver


def test_an_alert_comes_fills_in_and_goes_under_the_keyboard(page, server):
    pages = {"state": "PARTIAL", "parts": 1, "expected_parts": 3, "missing_pages": [2, 3]}
    first = event(level="UNCONFIRMED", assembly=pages)
    server.enforce(first)
    card = page.locator('.card[data-id="a"]')
    expect(card).to_contain_text("Unconfirmed")
    expect(coast(page, 360)).to_have_attribute("data-tone", "warning")
    for key in "Tab", "Enter", "Tab", "Enter":
        page.keyboard.press(key)
    for words in "Go to high ground", "Area 360", "1 of 3 pages", "roof-suzu":
        expect(card.get_by_text(words)).to_be_visible()

    second = event(revision=2, assembly=pages | {"parts": 2, "missing_pages": [3]})
    server.enforce(second, event("worse", severity="EXTREME"))
    expect(card.get_by_text("2 of 3 pages")).to_be_visible()
    expect(page.locator(".card").first).to_have_attribute("data-id", "worse")
    expect(card.locator("summary")).to_be_focused()

    server.publish(event(revision=3, level="DISPUTED"), active=[])
    expect(marks(page)).to_have_count(0)
    page.get_by_role("button", name="History").click()
    expect(card).to_contain_text("Disputed")


def test_trouble_is_loud_and_never_calm(page, server):
    page.goto(f"{server.url}?place=17204")
    expect(page.locator("#place")).to_contain_text("Nothing is being heard")

    def is_loud(words):
        expect(page.locator("#place-holdings")).to_contain_text("not an all-clear")
        expect(page.locator("#map-mark")).to_have_text("NOT UP TO DATE")
        expect(page.get_by_role("alert")).to_contain_text(words)
        expect(page.locator("#list")).to_contain_text("not an all-clear")
        expect(page.locator("#mode")).to_have_text("NOT LIVE")
        assert words in page.title()

    for beat, words in (
        (heartbeat(receivers=0, satellites=[]), "Every receiver is silent"),
        (heartbeat(NOW - timedelta(minutes=1)), "The worker is down"),
    ):
        server.view.heartbeats["QZSS"] = beat
        server.call(server.view.notify)
        is_loud(words)
    server.call(server.view.set_current, False)
    is_loud("lost Kafka")
    server.stop()
    is_loud("Connection lost")
    assert_accessible(page)

    server.view.heartbeats["QZSS"] = heartbeat()
    server.call(server.view.set_current, True)
    server.enforce(event("missed"))
    server.start()
    expect(page.locator(".card")).to_contain_text("Headline missed")
    expect(page.locator("#mode")).to_have_text("LIVE")


def test_a_connection_that_only_goes_quiet_is_lost_too(page):
    page.clock.install()
    with Server() as server:
        page.goto(server.url)
        expect(page.locator("#mode")).to_have_text("LIVE")
        with server.frozen():
            page.clock.fast_forward(9000)
            expect(page.get_by_role("alert")).to_contain_text("Connection lost")


def test_a_drill_is_kept_apart_and_gives_way_to_a_real_alert(page, server):
    page.goto(f"{server.url}?place=17204")
    server.publish(event("x", status="DRILL"))
    page.get_by_role("button", name=re.compile("Drills ?1")).wait_for()
    expect(marks(page)).to_have_count(0)
    expect(page.locator("#place")).to_contain_text("Nothing is being heard")
    page.get_by_role("button", name="Drills").click()
    expect(page.locator("#place .holding")).to_contain_text("DRILL")
    expect(page.locator("#place .badge")).to_have_count(0)
    expect(page.locator("#map .label")).to_contain_text("DRILL")
    assert_accessible(page)
    expect(page.locator(".card .tag.drill")).to_have_text("DRILL")
    expect(page.locator("#map-mark")).to_contain_text("DRILL")
    expect(coast(page, 360)).to_have_attribute("data-tone", "warning")

    server.enforce(event("real", areas=[area(800, [47])]))
    expect(page.locator(".card")).to_have_attribute("data-id", "real")
    expect(page.locator("#map-mark")).to_be_hidden()
    expect(coast(page, 800)).to_have_count(1)
    expect(coast(page, 360)).to_have_count(0)
    expect(page.locator("#place")).not_to_contain_text("Headline x")


def test_outside_text_stays_text_and_fits_a_phone(page, server):
    page.set_viewport_size({"width": 360, "height": 740})
    markup = '<img src=x onerror="document.title=1">' + "W" * 60
    server.view.receivers = {markup: receiver(markup)}
    words = dict.fromkeys(("headline", "description", "instruction"), text(markup))
    server.enforce(event(**words, areas=[area(name=text(markup))]))
    expect(page.locator("#lead")).to_contain_text(markup)
    page.click(".card summary")
    page.click("#roster summary")
    expect(page.locator(".headline")).to_have_text(markup)
    expect(page.locator("#receivers")).to_contain_text(markup)
    assert page.locator("img").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_a_warning_that_expires_is_no_all_clear_until_it_is_lifted(page, server):
    page.goto(f"{server.url}?place=Wajima")
    server.view.last_on_air = {"a": clock.to_milliseconds(NOW - timedelta(hours=3))}
    server.enforce(event())
    expect(page.locator("#place")).to_contain_text("Go to high ground")
    expect(page.locator(".card")).to_contain_text("Last heard about 2024-01-01 13:12")
    later = NOW + timedelta(minutes=61)
    server.view.heartbeats["QZSS"] = heartbeat(later)
    server.view.now = lambda: clock.to_milliseconds(later)
    server.publish(active=[])
    for part in "#place", "#list":
        expect(page.locator(f"{part} .lapsed")).to_contain_text("not an all-clear")
        expect(page.locator(f"{part} .lapsed")).to_contain_text("Headline a")
    expect(page.locator("body")).not_to_contain_text(re.compile("Nothing is"))

    lifted = {"action": "ALL_CLEAR", "areas": [area(lifted=True)], "subjects": []}
    server.publish(event("end", at=later, **lifted))
    expect(page.locator("#place")).to_contain_text("Nothing is being heard")
    expect(page.locator("#list")).to_have_text("Nothing is in force")


def test_the_filter_says_what_it_hides_and_gives_way_to_the_gravest(page, server):
    town = area(17204, scheme="dcx_municipality", severity="MODERATE")
    local = event("town", category="l_alert", severity="MODERATE", areas=[town])
    doubtful = event(level="UNCONFIRMED")
    server.enforce(doubtful, local)
    for name, value, kept in (
        ("Severity", "SEVERE", "a"),
        ("Verification", "CONFIRMED", "town"),
        ("Hazard", "civil", "town"),
    ):
        expect(page.locator(".card")).to_have_count(2)
        page.get_by_label(name, exact=True).select_option(value)
        expect(page.locator(".card")).to_have_attribute("data-id", kept)
        expect(coast(page, 360)).to_have_count(int(kept == "a"))
        page.get_by_role("button", name="1 hidden by the filter").click()

    page.get_by_label("Hazard", exact=True).select_option("civil")
    server.enforce(doubtful, local, event("major", severity="EXTREME"))
    expect(page.locator(".card").first).to_have_attribute("data-id", "major")


def test_a_fault_in_drawing_is_loud_and_markup_is_still_refused(page, server):
    server.enforce(event(details={"tsunami": {"entries": 7}}))
    expect(page.get_by_role("alert")).to_contain_text("The page has a fault")
    expect(page.locator("#mode")).to_have_text("NOT LIVE")
    with pytest.raises(Error, match="TrustedHTML"):
        page.evaluate("() => { document.body.innerHTML = '<b>' }")
    page.goto("about:blank")
    page.faults.clear()


def test_the_page_asks_for_the_read_token(page):
    with Server(Access("127.0.0.1", "s3cret")) as server:
        server.enforce(event())
        page.goto(server.url)
        for token, shown in ("guess", "That token was refused"), ("s3cret", "Headline a"):
            page.get_by_label("Read token").fill(token)
            page.keyboard.press("Enter")
            expect(page.locator("body")).to_contain_text(shown)
        page.reload()
        expect(page.locator(".card")).to_contain_text("Headline a")
        assert "s3cret" not in page.url
