"""The live page, driven as a user would."""

import json
import shutil
import subprocess
from collections.abc import Callable
from pathlib import Path

from conftest import ROOT
from playwright.sync_api import Locator, Page, expect

Serve = Callable[..., str]
MARKUP = "<img src=x onerror=alert(1)></title><script>alert(2)</script> & \"'<b>"


def button(page: Page, name: str) -> Locator:
    return page.get_by_role("button", name=name, exact=True)


def click(page: Page, *names: str) -> None:
    for name in names:
        button(page, name).click()


def enter(page: Page, label: str, text: str) -> None:
    page.get_by_label(label).fill(text)
    page.get_by_label(label).press("Enter")


def visit(page: Page, url: str) -> None:
    page.goto(url)
    expect(page.locator("#device-text")).to_have_text("app v1")


def save_and_replay(page: Page, sidetwin: Path, folder: Path, *options: str) -> dict[str, object]:
    """Checks that the download repeats the digest on the page, and gives the run's result."""
    with page.expect_download() as download:
        click(page, "Save scenario")
    download.value.save_as(folder / "session.ron")
    command = [str(sidetwin), "run", "--json", "session.ron", *options]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
    result: dict[str, object] = json.loads(run.stdout)
    expect(page.locator("#digest")).to_have_text(str(result["digest"]))
    return result


def test_the_charger_yields_and_the_session_replays(
    page: Page, serve: Serve, sidetwin: Path, tmp_path: Path
) -> None:
    visit(page, serve())
    page.get_by_label("Speed").select_option("10")
    click(page, "Plug in")
    expect(page.locator("#car-text")).to_have_text("charging")
    expect(page.locator("#breaker-text")).to_have_text("30 of 40 A")
    expect(page.locator("#call-relay-text")).to_have_text("open")
    click(page, "Call for cooling")
    expect(page.locator("#car-text")).to_have_text("waiting")
    expect(page.locator("#pilot-relay-text")).to_have_text("open")
    expect(page.locator("#breaker-text")).to_have_text("25 of 40 A")
    expect(page.locator("#verdict")).to_have_text("Every invariant holds")
    click(page, "Pause")
    expect(button(page, "Run")).to_be_visible()
    signals = save_and_replay(page, sidetwin, tmp_path)["signals"]
    assert isinstance(signals, dict)
    assert (signals["ev.charging"], signals["compressor.running"]) == (False, True)


def test_an_update_can_be_watched_aborted_and_finished(page: Page, serve: Serve) -> None:
    visit(page, serve("--paused"))
    click(page, "Deploy full", "+1 min")
    expect(page.locator("#ota")).to_contain_text("of 274 chunks")
    click(page, "Abort", "+1 min")
    expect(page.locator("#ota")).to_have_text("aborted")
    click(page, "Deploy delta", "+1 h")
    expect(page.locator("#ota")).to_have_text("complete")
    expect(page.locator("#device-text")).to_have_text("app v2")
    expect(page.locator("#tables")).to_contain_text("app version2")
    expect(page.get_by_label("Event rows")).to_contain_text("telemetry")


def test_faults_show_and_a_bad_step_is_explained(page: Page, serve: Serve) -> None:
    visit(page, serve("--paused", "--set", "wiring=PilotOnly"))
    page.get_by_label("Loss, percent").fill("100")
    click(page, "Plug in", "+1 min")
    expect(page.locator("#message .lost").first).to_be_visible()
    expect(page.locator(".led.green")).to_have_count(1)
    enter(page, "Any step", "RelayStuck(Pilot, Passing)")
    click(page, "Call for cooling", "+1 min")
    expect(page.locator("#verdict")).to_contain_text("no-overlap broke")
    click(page, "Cut power")
    expect(page.locator("#device-text")).to_have_text("no power")
    enter(page, "Any step", "PlugInn")
    expect(page.locator("#notice")).to_contain_text("there is no step `PlugInn`")


def test_the_leds_blink(page: Page, serve: Serve) -> None:
    visit(page, serve())
    page.wait_for_selector(".led.green.on")
    page.wait_for_selector(".led.green:not(.on)")
    expect(page.locator(".led.red.on")).to_have_count(0)


def test_the_keyboard_is_enough(page: Page, serve: Serve) -> None:
    def tab_to(target: Locator) -> None:
        for _ in range(60):
            page.keyboard.press("Tab")
            if target.evaluate("node => node === document.activeElement"):
                return
        raise AssertionError(f"Tab never reaches {target}")

    visit(page, serve("--paused"))
    tab_to(button(page, "Plug in"))
    page.keyboard.press("Space")
    expect(button(page, "Plug in")).to_have_attribute("aria-pressed", "true")
    expect(button(page, "Plug in")).to_be_focused()
    tab_to(button(page, "+1 min"))
    page.keyboard.press("Enter")
    expect(page.locator("#car-text")).to_have_text("charging")
    tab_to(page.get_by_label("Shell command"))
    page.keyboard.type("app evse status\n")
    expect(page.get_by_label("Shell output")).to_contain_text("J1772: C")


def test_a_phone_needs_no_sideways_scrolling(page: Page, serve: Serve) -> None:
    page.set_viewport_size({"width": 375, "height": 700})
    visit(page, serve("--paused", "--set", "name=" + "long" * 50))
    click(page, "Plug in", "Deploy delta", "+1 h")
    page.get_by_text("All signals").click()
    expect(page.locator("#ota")).to_have_text("complete")
    assert page.evaluate("document.documentElement.scrollWidth") <= 375


def test_markup_stays_text(page: Page, serve: Serve, sidetwin: Path, tmp_path: Path) -> None:
    scenario = tmp_path / "markup.ron"
    scenario.write_text(f'SideCharge(name: {json.dumps(MARKUP)}, duration: "1m")')
    visit(page, serve(str(scenario), "--paused"))
    enter(page, "Shell command", "<img src=x>")
    expect(page.get_by_label("Shell output")).to_contain_text("<img src=x>")
    enter(page, "Any step", "<img src=y>")
    expect(page.locator("#notice")).to_contain_text("<img src=y>")
    expect(page.get_by_role("heading", level=1)).to_have_text(MARKUP)
    expect(page).to_have_title(f"{MARKUP} · sidetwin")
    expect(page.locator("img:not([src='/icon.svg']), body script, h1 *")).to_have_count(0)
    assert save_and_replay(page, sidetwin, tmp_path)["name"] == MARKUP


def test_no_request_leaves_the_server(page: Page, serve: Serve) -> None:
    requests: list[str] = []
    complaints: list[str] = []
    page.on("request", lambda request: requests.append(request.url))
    page.on("websocket", lambda socket: requests.append(socket.url.replace("ws:", "http:")))
    page.on("console", lambda message: complaints.append(message.text))
    url = serve("--paused")
    visit(page, url)
    click(page, "Plug in", "+1 min")
    expect(page.locator("#car-text")).to_have_text("charging")
    assert f"{url}socket" in requests
    assert [request for request in requests if not request.startswith(url)] == []
    assert complaints == []


def test_a_reload_finds_the_session_as_it_was(page: Page, serve: Serve) -> None:
    visit(page, serve("--paused"))
    click(page, "Plug in", "+1 min")
    expect(page.locator("#clock")).to_have_text("00:01:10.0")
    page.reload()
    expect(page.locator("#clock")).to_have_text("00:01:10.0")
    expect(page.get_by_role("log", name="Events")).to_contain_text("PlugIn")


def test_a_failed_expectation_turns_the_page_red_and_leads_to_its_moment(
    page: Page, serve: Serve, tmp_path: Path
) -> None:
    scenario = tmp_path / "expects.ron"
    scenario.write_text("""SideCharge(duration: "10m", expect: [
        Within("0s", "5m", "ev.charging"), Never("thermostat.heat"), Never("thermostat.cool"),
    ])""")
    visit(page, serve(str(scenario), "--paused"))
    statuses = page.locator("#expectations b")
    verdict = page.locator("#verdict")
    expect(statuses).to_have_text(["waiting", "holds so far", "holds so far"])
    expect(verdict).to_have_text("Every invariant holds, and no expectation has failed")
    click(page, "Plug in", "+1 min", "+1 h", "Call for heat")
    expect(statuses).to_have_text(["passed", "broke later", "passed"])
    expect(verdict).to_have_class("warning")
    page.get_by_label("Rewind the session").fill("120000")
    expect(statuses).to_have_text(["passed", "holds so far", "holds so far"])
    click(page, "Call for cooling", "+1 min")
    expect(statuses).to_have_text(["passed", "holds so far", "failed"])
    expect(verdict).to_have_class("error")
    expect(verdict).to_contain_text("broke at 00:02:00.0: thermostat.cool = true")
    click(page, 'Rewind to where Never("thermostat.cool") broke')
    expect(page.locator("#clock")).to_have_text("00:02:00.0")
    expect(verdict).to_have_class("error")


def test_the_slider_rewinds_and_a_new_step_replaces_the_future(
    page: Page, serve: Serve, sidetwin: Path, tmp_path: Path
) -> None:
    visit(page, serve("--paused"))
    click(page, "+1 min", "Plug in", "+1 min")
    expect(page.locator("#clock")).to_have_text("00:02:10.0")
    digest = page.locator("#digest").inner_text()
    slider, events = page.get_by_label("Rewind the session"), page.get_by_label("Events")
    box = slider.bounding_box()
    assert box
    page.mouse.move(box["x"] + box["width"] - 5, box["y"] + box["height"] / 2)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] / 4, box["y"] + box["height"] / 2, steps=4)
    expect(page.locator("#rewind-text")).to_contain_text("to 00:00:3")
    page.mouse.up()
    expect(page.locator("#clock")).to_contain_text("00:00:3")
    expect(page.locator("#car-text")).to_have_text("unplugged")
    expect(events).not_to_contain_text("PlugIn")
    click(page, "Latest")
    expect(page.locator("#digest")).to_have_text(digest)
    expect(events.get_by_text("PlugIn", exact=True)).to_have_count(1)

    click(page, "Run")
    expect(button(page, "Pause")).to_be_visible()
    slider.press("Home")
    expect(page.locator("#clock")).to_have_text("00:00:00.0")
    expect(page.locator("#rewound")).to_be_visible()
    expect(button(page, "Run")).to_be_visible()
    click(page, "Call for heat", "+1 h")
    expect(page.locator("#rewound")).to_be_hidden()
    expect(page.locator("#clock")).to_have_text("01:00:00.0")
    expect(page.locator("#car-text")).to_have_text("unplugged")
    save_and_replay(page, sidetwin, tmp_path)


def test_plots_can_be_added_read_narrowed_and_removed(page: Page, serve: Serve) -> None:
    visit(page, serve("--paused"))
    click(page, "+1 min", "Plug in", "+1 min")
    amps = page.locator(".plot[data-signal='circuit.amps']")
    expect(amps.get_by_role("img")).to_have_accessible_name("Plot of circuit.amps: 0 to 30")
    expect(amps.locator("b")).to_have_text("30")
    amps.get_by_role("img").hover(position={"x": 20, "y": 10})
    expect(amps.locator("b")).to_have_text("0")
    expect(page.locator("#plot-cursor")).to_contain_text("values at 00:00:0")

    page.get_by_label("Add a plot").select_option("ev.plugged")
    # The car came at 70 s of 130 s, and the plot is 1000 wide.
    trace = page.locator(".plot[data-signal='ev.plugged'] .plot-trace")
    expect(trace).to_have_attribute("d", "M0 92.0V92.0H538.5V8.0H1000")
    page.get_by_label("Time shown").select_option("Last 10 s")
    expect(page.locator("#plot-from")).to_have_text("00:02:00.0")
    expect(trace).to_have_attribute("d", "M0 8.0V8.0H1000")
    click(page, "Remove the plot of circuit.amps")
    expect(amps).to_have_count(0)


def test_earlier_lines_and_steps_come_back_even_after_a_reload(page: Page, serve: Serve) -> None:
    visit(page, serve("--paused"))
    for line in ["app evse status", 'app "quoted"', "app evse status"]:
        enter(page, "Shell command", line)
    click(page, "Plug in", "+1 s")
    expect(page.locator("#clock")).to_have_text("00:00:11.0")
    page.reload()
    expect(page.get_by_label("Shell output")).to_contain_text("J1772")
    field = page.get_by_label("Shell command")
    field.fill("unsent")
    for key, text in [
        ("ArrowUp", "app evse status"),
        ("ArrowUp", 'app "quoted"'),
        ("ArrowUp", 'app "quoted"'),
        ("ArrowDown", "app evse status"),
        ("ArrowDown", "unsent"),
    ]:
        field.press(key)
        expect(field).to_have_value(text)
    for name, label, text in [
        ("Earlier line", "Shell command", "app evse status"),
        ("Later line", "Shell command", "unsent"),
        ("Earlier step", "Any step", "PlugIn"),
        ("Later step", "Any step", ""),
    ]:
        click(page, name)
        expect(page.get_by_label(label)).to_have_value(text)


def test_an_image_of_the_users_runs_and_its_crash_shows(
    page: Page, serve: Serve, sidetwin: Path, tmp_path: Path
) -> None:
    shutil.copytree(ROOT / "examples/c-app/src", tmp_path / "src")
    for command in [[str(sidetwin), "firmware", "sdk", "."], ["make", "DEFINES=-DFAULT_NULL_ARGS"]]:
        subprocess.run(command, cwd=tmp_path, capture_output=True, check=True)
    image = f"--image={tmp_path}/build/app.elf"
    visit(page, serve("--paused", image))
    click(page, "Plug in", "+1 min")
    enter(page, "Shell command", "app evse status")
    expect(page.get_by_label("Shell output")).to_contain_text("blocking 0, charge now 0")
    save_and_replay(page, sidetwin, tmp_path, image)
    enter(page, "Shell command", "app evse")
    expect(page.locator("#verdict")).to_contain_text("no-crash broke")
    expect(page.get_by_label("Events")).to_contain_text("shell_on_command")


def test_a_system_without_a_panel_has_every_other_part(page: Page, serve: Serve) -> None:
    page.route("**/sidecharge.js", lambda route: route.fulfill(status=404))
    page.goto(serve("--paused"))
    click(page, "plug", "+1 min")
    expect(page.locator(".plot[data-signal='ev.charging'] b")).to_have_text("true")
    enter(page, "Shell command", "app evse status")
    expect(page.get_by_label("Shell output")).to_contain_text("J1772: C")
    expect(page.locator("#picture")).to_be_hidden()
