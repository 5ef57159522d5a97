"""Report files, read by a real browser and by parsers that are not ours."""

import json
import subprocess
from collections.abc import Callable
from pathlib import Path

import pytest
from junitparser import JUnitXml
from playwright.sync_api import Browser, Page, ViewportSize, expect
from vcdvcd import VCDVCD  # type: ignore[import-untyped]

MARKUP = "</script></title></pre><img src=x onerror=\"alert(1)\"> & <b>'bold'</b> ]]> <!--"
FAILING = f"""SideCharge(
    name: {json.dumps(MARKUP)},
    duration: "20m",
    wiring: SharedPin,
    link: (loss: 0.5),
    steps: [("1m", PlugIn), ("2m", Shell({json.dumps(MARKUP)})), ("10m", CoolCall(true))],
)"""

Run = Callable[..., int]


@pytest.fixture
def run(sidetwin: Path, tmp_path: Path) -> Run:
    """Runs the binary in a folder that holds the failing scenario, and gives its status."""
    (tmp_path / "a.ron").write_text(FAILING)

    def status(*arguments: str) -> int:
        cache = {"XDG_CACHE_HOME": str(tmp_path)}
        return subprocess.run([sidetwin, *arguments], cwd=tmp_path, env=cache).returncode

    return status


@pytest.mark.parametrize(
    "command",
    [
        ["run", "a.ron"],
        ["run", "a.ron", "--set", "homes=5"],
        ["run", "a.ron", "ota-delta"],
        ["sweep", "a.ron", "--seeds", "3", "--vary", "name=<img src=x>,<b>bold</b>"],
        ["explore", "a.ron", "--runs", "5"],
    ],
)
def test_a_page_leads_with_its_verdict_and_keeps_markup_as_text(
    run: Run, page: Page, tmp_path: Path, command: list[str]
) -> None:
    assert run(*command, "--report", "a.html") == 1
    requests: list[str] = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto((tmp_path / "a.html").as_uri())
    expect(page.locator("main > :first-child h1")).to_contain_text("FAIL")
    expect(page.locator("h1", has_text=MARKUP)).to_have_count(1)
    if command[0] != "sweep":
        expect(page.locator(".viewer .rows .row").first).to_be_visible()
    assert page.locator("img, b:text-is('bold')").count() == 0
    assert page.locator("svg").count() > 0
    assert len(requests) == 1
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_the_viewer_keeps_markup_as_text(run: Run, page: Page, tmp_path: Path) -> None:
    run("run", "a.ron", "--report", "a.html")
    page.goto((tmp_path / "a.html").as_uri())
    page.get_by_role("button", name="Whole run").click()
    page.get_by_label("Search the events").fill("step: onerror")
    expect(page.locator(".count")).to_contain_text("1 of ")
    page.locator(".rows .row").click()
    expect(page.locator(".details .text")).to_contain_text("</script></title></pre><img src=x")
    assert page.locator("img, b:text-is('bold')").count() == 0


def test_without_scripts_a_phone_shows_the_cause_and_the_whole_of_each_chart(
    run: Run, browser: Browser, tmp_path: Path
) -> None:
    run("run", "a.ron", "--report", "a.html")
    size: ViewportSize = {"width": 360, "height": 700}
    with browser.new_context(java_script_enabled=False, viewport=size) as context:
        page = context.new_page()
        page.goto((tmp_path / "a.html").as_uri())
        expect(page.get_by_text("thermostat.cool went from false to true at 10m")).to_be_visible()
        expect(page.locator("svg text", has_text="broke at 10m5s")).to_have_count(2)
        expect(page.locator("svg text", has_text="breaker rating 40").first).to_be_visible()
        expect(page.locator(".arrow.lost", has_text="telemetry: pilot").first).to_be_visible()
        expect(page.locator("button")).to_have_count(0)
        for part in page.locator("svg.timeline, line.failure, text.failure, .chart").all():
            box = part.bounding_box()
            assert box and box["x"] >= 0 and box["x"] + box["width"] <= 360


def test_a_folded_scenario_gets_its_own_viewer_when_it_is_opened(
    run: Run, page: Page, tmp_path: Path
) -> None:
    run("run", "a.ron", "ota-delta", "--report", "a.html")
    page.goto((tmp_path / "a.html").as_uri())
    expect(page.locator(".viewer")).to_have_count(1)
    page.locator("summary", has_text="PASS").click()
    failed, passed = page.locator(".viewer").first, page.locator(".viewer").nth(1)
    expect(passed.get_by_label("View from")).to_have_value("0s")
    end = passed.get_by_label("View to").input_value()
    expect(passed.get_by_role("button", name="Cause")).to_have_count(0)
    before = failed.get_by_label("View from").input_value()
    page.keyboard.press("Tab")
    page.keyboard.press("+")
    expect(passed.get_by_label("View to")).not_to_have_value(end)
    expect(failed.get_by_label("View from")).to_have_value(before)


def test_junit_has_a_case_for_each_scenario(run: Run, tmp_path: Path) -> None:
    run("run", "a.ron", "ota-delta", "--junit", "a.xml")
    [suite] = JUnitXml.fromfile(str(tmp_path / "a.xml"))
    failed, passed = suite
    assert (suite.tests, suite.failures, suite.errors) == (2, 1, 0)
    assert (failed.name, passed.classname, passed.result) == (MARKUP, "ota-delta", [])
    assert failed.result[0].message == "invariant ac-priority broke at 10m5s"
    assert "repeat with: sidetwin run a.ron --seed 1" in (failed.result[0].text or "")


def test_vcd_has_the_edges_at_their_microseconds(run: Run, tmp_path: Path) -> None:
    assert run("run", "interlock-cool-call", "--vcd", "a.vcd") == 0
    dump = VCDVCD(str(tmp_path / "a.vcd"))
    # The end of the call at 25 minutes is debounced for half a second.
    edges = [(0, "0"), (63_000_000, "1"), (602_000_000, "0"), (1_503_500_000, "1")]
    assert dump["home0.ev_charging"].tv == edges
    assert [float(dump["home0.circuit_amps"][at_s * 10**6]) for at_s in (70, 700)] == [30, 25]
    assert [dump[f"home0.ev_pilot_{state}"][70 * 10**6] for state in "ABC"] == ["0", "0", "1"]
    assert (dump.timescale["unit"], dump.endtime) == ("us", 1_800_000_001)
