"""The live page in Chromium, with 500 alerts in force.

Times are the processor time of the page's main thread, but for the first, which is by the clock.
"""

import shutil
import time
from random import Random
from statistics import median

from playwright.sync_api import sync_playwright

from streams.places import gazetteer
from tests.alerts.recorded import revisions_of
from tests.benchmarks.measure import show
from tests.web.browser import DESKTOP
from tests.web.events import area, event
from tests.web.serving import Server


def alerts(count):
    """A recorded DCX drill and the Noto earthquake, and the rest for a town each."""
    names = "dcx_drill_2024_64digit.hex", "noto_20240101.csv"
    recorded = {
        each["alert_id"]: each | {"status": "ACTUAL"}
        for name in names
        for each in revisions_of(name)
    }
    towns = Random(21).sample(sorted(gazetteer.municipalities()), count)
    local = [
        event(
            code,
            category="l_alert",
            areas=[area(int(code), [int(code[:2])], scheme="dcx_municipality")],
        )
        for code in towns
    ]
    return [*list(recorded.values())[: count // 2], *local][:count]


def run(tiny):
    count, runs = (20, 1) if tiny else (500, 7)
    events = alerts(count + runs)
    with sync_playwright() as playwright, Server() as server:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page(
            viewport=DESKTOP
        )
        meter = page.context.new_cdp_session(page)
        meter.send("Performance.enable", {"timeDomain": "threadTicks"})

        def busy_ms():
            page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
            metrics = meter.send("Performance.getMetrics")["metrics"]
            return 1000 * next(each["value"] for each in metrics if each["name"] == "TaskDuration")

        def cost(act):
            costs = []
            for number in range(runs):
                before = busy_ms()
                act(number)
                costs.append(busy_ms() - before)
            return f"{median(costs):.0f} ms"

        def shows(number):
            drawn = "document.querySelector('.badge[data-shape]')"
            page.wait_for_function(
                f"() => {drawn} && document.querySelectorAll('.card').length === {number}",
                polling=50,
            )

        def add(number):
            server.publish(events[count + number], active=events[: count + number + 1])
            shows(count + number + 1)

        server.enforce(*events[:count])
        started = time.monotonic()
        page.goto(f"{server.url}?place=17204")
        shows(count)
        seconds = time.monotonic() - started
        show("first visit, until list and map are drawn", f"{seconds:.2f} s", "2 s", seconds < 2)
        show("of which the page's own work", f"{busy_ms():.0f} ms")
        show("one more alert", cost(add))
        page.focus("#map")
        show("a step of zoom", cost(lambda number: page.keyboard.press("+-"[number % 2])))
        page.mouse.move(400, 500)
        page.mouse.down()
        show("a frame of a drag", cost(lambda number: page.mouse.move(410 + 10 * number, 500)))
        page.mouse.up()
        show("two seconds with no news", cost(lambda _: page.wait_for_timeout(2000)))
