"""Each control of a report's viewer. What it shows is held against the run's `--trace`."""

import json
import re
import subprocess
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pytest
from playwright.sync_api import Browser, Locator, Page, expect

Line = dict[str, Any]
SECONDS = {"d": 86400, "h": 3600, "m": 60, "s": 1, "ms": 0.001}


@dataclass
class Report:
    url: str
    trace: list[Line]

    def events(self, from_s: float = 0, to_s: float = 1e9) -> list[Line]:
        events = (line for line in self.trace if line["type"] == "event")
        return [line for line in events if from_s * 1e6 <= line["time_us"] <= to_s * 1e6]

    def values(self, at_s: float) -> dict[str, Any]:
        values: dict[str, Any] = dict(self.trace[0]["signals"])
        for line in self.trace:
            if line["type"] == "signal" and line["time_us"] <= at_s * 1e6:
                values[line["name"]] = line["value"]
        return values


def make_report(sidetwin: Path, folder: Path, line: str) -> Report:
    command = [str(sidetwin), "run", *line.split(), "--report", "a.html", "--trace", "t"]
    assert subprocess.run(command, cwd=folder).returncode in (0, 1)
    trace = [json.loads(line) for line in (folder / "t").read_text().splitlines()]
    return Report((folder / "a.html").as_uri(), trace)


@pytest.fixture(scope="module")
def update(sidetwin: Path, tmp_path_factory: pytest.TempPathFactory) -> Report:
    """An update that begins at 5m and is given up at 17m0.1s. The check fails at 40m."""
    return make_report(sidetwin, tmp_path_factory.mktemp("ota"), "ota-loss --set link.loss=0.8")


class Viewer:
    def __init__(self, page: Page, report: Report) -> None:
        self.page = page
        page.goto(report.url)
        self.cursor = page.get_by_label("Cursor", exact=True)
        self.count = page.locator(".count")
        self.rows = page.locator(".rows .row")
        self.details = page.locator(".details")
        expect(self.count).to_contain_text("in view")

    def press(self, name: str) -> None:
        self.page.get_by_role("button", name=name, exact=True).click()

    def type(self, label: str, text: str) -> None:
        field = self.page.get_by_label(label, exact=True)
        field.fill(text)
        field.press("Enter")
        field.blur()
        self.settle()

    def show(self, start: str, end: str) -> None:
        self.type("View to", end)
        self.type("View from", start)

    def settle(self) -> None:
        self.page.evaluate("new Promise(requestAnimationFrame)")

    def seconds(self, label: str) -> float:
        self.settle()
        text = self.page.get_by_label(label, exact=True).input_value()
        terms = re.findall(r"([\d.]+)(ms|[dhms])", text)
        return sum(float(count) * SECONDS[unit] for count, unit in terms)

    def range(self) -> tuple[float, float]:
        return self.seconds("View from"), self.seconds("View to")

    def lane(self, signal: str) -> Locator:
        return self.page.locator(f".lane[data-signal='{signal}']")

    def point(self, share: float, selector: str = ".events canvas") -> tuple[float, float]:
        """The place on the screen that lies `share` of the way across a plot."""
        self.page.locator(selector).scroll_into_view_if_needed()
        box = self.page.locator(selector).bounding_box()
        assert box
        return box["x"] + share * box["width"], box["y"] + box["height"] / 2

    def drag(self, start: float, end: float, selector: str = ".events canvas") -> None:
        self.page.mouse.move(*self.point(start, selector))
        self.page.mouse.down()
        self.page.mouse.move(*self.point(end, selector), steps=2)
        self.page.mouse.up()

    def pixel(self, signal: str, share: float) -> list[int]:
        self.settle()
        read = """(canvas, share) => [...canvas.getContext("2d")
            .getImageData(share * canvas.width, canvas.height - 3, 1, 1).data]"""
        return list(self.lane(signal).locator("canvas").evaluate(read, share))


@pytest.fixture
def viewer(page: Page, update: Report) -> Viewer:
    return Viewer(page, update)


@pytest.fixture
def phone(browser: Browser) -> Iterator[Page]:
    with browser.new_context(
        viewport={"width": 360, "height": 740}, is_mobile=True, has_touch=True
    ) as context:
        yield context.new_page()


def near(start_s: float, end_s: float) -> object:
    """A range that a pointer chose, to within a pixel or two."""
    return pytest.approx((start_s, end_s), abs=5)


def test_the_first_screen_has_the_cause_and_the_buttons_lead_back_to_it(viewer: Viewer) -> None:
    expect(viewer.page.get_by_text("OTA chunk 236 lost 25 times")).to_be_in_viewport()
    expect(viewer.lane("ota.state")).to_be_in_viewport()
    expect(viewer.lane("ota.state").locator(".value")).to_have_text("aborted")
    cause = viewer.range()
    assert 200 < cause[0] < 300 and 1020 < cause[1] < 1200
    for whole, failure, back in [("Whole run", "Failure", "Cause"), ("0", "f", "c")]:
        act: Callable[[str], None] = viewer.press if len(whole) > 1 else viewer.page.keyboard.press
        act(whole)
        assert viewer.range() == (0, 2400)
        act(failure)
        assert viewer.range() == (2340, 2400) and viewer.seconds("Cursor") == 2400
        expect(viewer.page.locator(".marks .failure")).to_be_visible()
        act(back)
        assert viewer.range() == cause and viewer.seconds("Cursor") == 1020.1
        expect(viewer.page.locator(".marks .failure")).to_be_hidden()


def test_buttons_and_keys_zoom_and_pan(viewer: Viewer) -> None:
    for button, key, expected in [
        ("Zoom in", "+", (750, 1050)),
        ("Zoom out", "-", (300, 1500)),
        ("Earlier", "ArrowLeft", (450, 1050)),
        ("Later", "ArrowRight", (750, 1350)),
    ]:
        viewer.type("Cursor", "15m")
        viewer.show("10m", "20m")
        viewer.press(button)
        assert viewer.range() == expected
        viewer.show("10m", "20m")
        viewer.page.keyboard.press(key)
        assert viewer.range() == expected


def test_the_mouse_zooms_and_pans(viewer: Viewer) -> None:
    page = viewer.page
    viewer.show("10m", "20m")
    page.mouse.move(*viewer.point(0.5))
    page.mouse.wheel(0, -231)
    expect(page.get_by_label("View from")).not_to_have_value("10m")
    assert viewer.range() == near(750, 1050)
    viewer.drag(0.75, 0.25)
    assert viewer.range() == near(900, 1200)
    page.keyboard.down("Shift")
    viewer.drag(0.6, 0.2)
    page.keyboard.up("Shift")
    assert viewer.range() == near(960, 1080)
    page.mouse.dblclick(*viewer.point(0.5))
    assert viewer.range() == near(1005, 1035)
    before = page.get_by_label("View from").input_value()
    page.mouse.wheel(100, 0)
    expect(page.get_by_label("View from")).not_to_have_value(before)
    assert viewer.range()[0] > 1008
    viewer.drag(0.1, 0.75, ".overview")
    assert viewer.range() == near(1785, 1815)


def test_fingers_pinch_drag_and_tap(phone: Page, update: Report) -> None:
    viewer = Viewer(phone, update)
    session = phone.context.new_cdp_session(phone)

    def gesture(*moves: list[float]) -> None:
        for index, shares in enumerate([*moves, []]):
            kind = "touchEnd" if not shares else "touchMove" if index else "touchStart"
            points = [dict(zip("xy", viewer.point(share), strict=True)) for share in shares]
            session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})

    viewer.show("10m", "20m")
    gesture([0.4, 0.6], [0.32, 0.68], [0.3, 0.7])
    assert viewer.range() == near(750, 1050)
    gesture([0.75], [0.5], [0.25])
    assert viewer.range() == near(900, 1200)
    phone.touchscreen.tap(*viewer.point(0.2))
    assert viewer.seconds("Cursor") == pytest.approx(960, abs=5)


def test_typed_times_set_the_view_and_nonsense_is_marked(viewer: Viewer) -> None:
    viewer.show("90", "0h 2m 0.5s")
    assert viewer.range() == (90, 120.5)
    for label, text in [("View from", "soon"), ("View from", "1h"), ("Cursor", "5x")]:
        viewer.type(label, text)
        expect(viewer.page.get_by_label(label, exact=True)).to_have_attribute(
            "aria-invalid", "true"
        )
    viewer.type("View to", "9d")
    assert viewer.range() == (90, 2400)


def test_the_cursor_gives_every_value(viewer: Viewer, update: Report) -> None:
    read = """() => Object.fromEntries([...document.querySelectorAll("[data-signal]")]
        .map((it) => [it.dataset.signal, it.querySelector(".value").textContent]))"""
    for at_s in (62, 700, 1020.1):
        viewer.type("Cursor", f"{at_s}s")
        values = update.values(at_s).items()
        expected = {name: json.dumps(value).strip('"') for name, value in values}
        expected |= dict.fromkeys(["house.indoor_c", "house.outdoor_c"], "no value")
        assert viewer.page.evaluate(read) == expected | {"cloud.faults": "0x00"}


def test_the_cursor_follows_the_mouse_and_steps_from_change_to_change(viewer: Viewer) -> None:
    page, state = viewer.page, viewer.lane("ota.state").locator(".value")
    viewer.show("0s", "20m")
    page.mouse.move(*viewer.point(0.1))
    expect(state).to_have_text("idle")
    page.mouse.move(0, 0)
    expect(state).to_have_text("aborted")
    page.mouse.click(*viewer.point(0.253))
    page.mouse.move(0, 0)
    expect(viewer.cursor).to_have_value("5m")
    viewer.press("Next change")
    expect(viewer.cursor).to_have_value("7m10s")
    page.keyboard.press(",")
    expect(viewer.cursor).to_have_value("5m")
    viewer.press("Previous change")
    expect(viewer.cursor).to_have_value("1m3s")
    page.keyboard.press(".")
    expect(viewer.cursor).to_have_value("5m")


def test_lanes_are_drawn_added_and_removed_in_both_themes(viewer: Viewer) -> None:
    page = viewer.page
    viewer.show("0s", "20m")
    idle, sending, aborted = (viewer.pixel("ota.state", share) for share in (0.24, 0.26, 0.86))
    assert (idle, sending, aborted) == ([0] * 4, [37, 99, 201, 255], [214, 120, 16, 255])
    page.get_by_label("Find a signal").fill("retr")
    page.locator(".chip:visible").click()
    light = viewer.pixel("ota.retries", 0.9)
    assert light[3] > 0
    page.emulate_media(color_scheme="dark")
    expect(page.locator("body")).to_have_css("background-color", "rgb(14, 19, 27)")
    viewer.settle()
    assert viewer.pixel("ota.retries", 0.9) != light
    viewer.press("Remove the plot of ota.retries")
    expect(viewer.lane("ota.retries")).to_have_count(0)
    expect(page.locator(".chip:visible")).to_contain_text("ota.retries")


def test_the_chart_follows_the_view_and_lists_every_event(viewer: Viewer, update: Report) -> None:
    viewer.show("16m", "16m30s")
    expect(viewer.count).to_have_text(f"{len(update.events(960, 990))} events in view")
    viewer.press("Whole run")
    viewer.settle()
    read_all = """async (list) => {
        const texts = [];
        for (let top = 0; top < list.scrollHeight; top += list.clientHeight) {
            list.scrollTop = top;
            await new Promise(requestAnimationFrame);
            for (const row of list.querySelectorAll(".row")) {
                texts[row.dataset.index] = row.querySelector("span").textContent;
            }
        }
        return texts;
    }"""
    assert viewer.page.locator(".list").evaluate(read_all) == [
        line["text"] if "from" in line else f"{line['source']}: {line['text']}"
        for line in update.events()
    ]


def test_each_filter_leaves_the_events_that_it_names(viewer: Viewer, update: Report) -> None:
    page, events = viewer.page, update.events()
    viewer.press("Whole run")

    def expect_only(passes: Callable[[Line], object]) -> None:
        count = sum(bool(passes(line)) for line in events)
        assert 0 < count < len(events)
        expect(viewer.count).to_have_text(f"{count} of {len(events)} events in view")

    menus: list[tuple[str, str, Callable[[Line], object]]] = [
        ("Show", "Messages only", lambda line: "from" in line),
        ("Show", "Lost only", lambda line: line.get("lost")),
        ("Show", "Key events only", lambda line: line["key"]),
        ("Kind of frame", "OTA chunk", lambda line: line.get("bytes", "").startswith("2002")),
        ("Party", "cloud", lambda line: "cloud" in (line.get("from"), line.get("to"))),
        ("Source", "decoder", lambda line: line["source"] == "decoder"),
    ]
    for label, choice, passes in menus:
        page.get_by_label(label, exact=True).select_option(label=choice)
        expect_only(passes)
        page.get_by_label(label, exact=True).select_option(index=0)
    search = page.get_by_label("Search the events")
    search.fill("CHUNK -lost")
    expect_only(lambda line: "chunk" in line["text"] and "lost" not in line["text"])
    search.fill("2002ec00")
    expect_only(lambda line: line.get("bytes", "").startswith("2002ec00"))
    search.fill("no-such-word")
    expect(page.get_by_text("Nothing here")).to_be_visible()
    # A line of the explanation leads to its event whatever the filters are.
    page.locator(".clues button", has_text="gave up").click()
    expect(page.locator(".row[aria-selected=true]")).to_contain_text("gave up")


def test_a_click_or_a_key_shows_the_bytes_and_fields_of_a_frame(viewer: Viewer) -> None:
    page = viewer.page
    viewer.rows.filter(has_text="sends OTA ACK").last.click()
    expect(viewer.cursor).to_have_value("16m10s")
    expect(viewer.details.locator("h3")).to_have_text("16m10s · device · device → gateway")
    expect(viewer.details.locator(".bytes")).to_contain_text("0000  20 80 00 03 00 03 00")
    expect(viewer.details.locator(".fields div").last).to_have_text("chunks_received3")
    for key, text in [
        ("ArrowUp", "the device gets OTA chunk 236"),
        ("ArrowDown", "sends OTA ACK"),
        ("End", "gave up"),
        ("Home", "sends telemetry"),
    ]:
        page.keyboard.press(key)
        expect(viewer.details.locator(".text")).to_contain_text(text)
        expect(page.locator(".row[aria-selected=true]")).to_be_in_viewport()
    first_s = viewer.seconds("Cursor")
    page.keyboard.press("PageDown")
    assert viewer.seconds("Cursor") > first_s
    page.keyboard.press("PageUp")
    assert viewer.seconds("Cursor") == first_s
    page.keyboard.press("Escape")
    expect(viewer.details).to_be_hidden()
    page.keyboard.press("Enter")
    viewer.press("Close the details")
    expect(viewer.details).to_be_hidden()


@pytest.mark.parametrize("screen", ["page", "phone"])
@pytest.mark.parametrize(
    ("line", "clue", "field"),
    [
        ("ota-loss --set link.loss=0.8", "OTA chunk 236 lost 25 times", "index236"),
        ("pairing-happy-path --set link.loss=0.9", "offer of tower id 1 lost 6", "tower_id1"),
        (
            "bilateral-lossy-link --set link.loss=0.93",
            "version from unit1 to unit0 lost",
            "number1.0.0",
        ),
    ],
)
def test_a_line_of_the_explanation_leads_to_the_frame_that_was_lost(
    request: pytest.FixtureRequest,
    sidetwin: Path,
    tmp_path: Path,
    screen: str,
    line: str,
    clue: str,
    field: str,
) -> None:
    page: Page = request.getfixturevalue(screen)
    viewer = Viewer(page, make_report(sidetwin, tmp_path, line))
    folded = page.locator(".cause:not([open])", has_text=clue)
    if folded.count() > 0:
        before = viewer.range()
        folded.locator("summary").click()
        assert viewer.range() != before
    page.locator(".clues button", has_text=clue).click()
    expect(page.locator(".row[aria-selected=true] .lost")).to_be_in_viewport()
    expect(viewer.details.locator(".fields div", has_text=field)).to_have_count(1)
    expect(viewer.details.locator("h3")).to_be_in_viewport()
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert page.evaluate("innerWidth") == (360 if screen == "phone" else 1440)


def test_a_week_has_all_its_events_but_elements_for_only_a_screenful(
    sidetwin: Path, tmp_path: Path, page: Page
) -> None:
    week = make_report(sidetwin, tmp_path, "home-winter-day --set duration=7d --set link.loss=0.3")
    viewer, events = Viewer(page, week), week.events()
    viewer.press("Whole run")
    expect(viewer.count).to_have_text(f"{len(events):,} events in view")
    page.locator(".list").press("End")
    expect(viewer.details.locator(".text")).to_have_text(events[-1]["text"])
    assert len(events) > 10_000 and viewer.rows.count() < 30
    viewer.type("Cursor", "5d3h")
    expected = week.values((5 * 24 + 3) * 3600)["radio.lost"]
    expect(page.locator("[data-signal='radio.lost'] .value")).to_have_text(str(expected))
