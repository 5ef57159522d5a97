"""The pairing panel, driven as an operator would."""

from collections.abc import Callable

from playwright.sync_api import Locator, Page, expect

Serve = Callable[..., str]

LISTEN = """() => {
    window.heard = [];
    const socket = new WebSocket(`ws://${location.host}/events`);
    socket.onmessage = ({ data }) => window.heard.push(JSON.parse(data));
}"""


def button(page: Page, name: str) -> Locator:
    return page.get_by_role("button", name=name, exact=True)


def discover(page: Page, url: str, *nodes: int) -> None:
    page.goto(url)
    expect(page.locator("#countdown")).to_have_text("closed")
    button(page, "Permit join").click()
    expect(page.locator("#countdown")).to_contain_text("s left")
    for node in nodes:
        button(page, f"Pair node {node}").click()
    expect(page.locator("#discovered li")).to_have_count(len(nodes))


def test_one_node_is_approved_and_unpaired_and_another_rejected(page: Page, serve: Serve) -> None:
    discover(page, serve("pairing-playground"), 0, 1)
    expect(page.locator("#discovered li").first).to_contain_text("dBm")
    expect(page.locator("#registry li")).to_have_count(0)
    button(page, "Approve node 1").click()
    expect(page.locator("#node1-text")).to_have_text("tower 1")
    expect(page.locator("#registry small")).to_contain_text("Node 1 · tower 1")
    expect(page.locator("#history .bound")).to_contain_text("node 1, tower 1")
    button(page, "Reject node 0").click()
    expect(page.locator("#node0-text")).to_have_text("unpaired")
    button(page, "Unpair node 1").click()
    expect(page.locator("#registry li")).to_have_count(0)
    expect(page.locator("#verdict")).to_have_text("Every invariant holds")
    for stranger in ["Cloud tables", "Event rows", "Device shell"]:
        assert stranger not in page.locator("body").inner_text()


def test_a_binding_is_started_and_cancelled_by_keyboard_on_a_phone(
    page: Page, serve: Serve
) -> None:
    page.set_viewport_size({"width": 360, "height": 740})
    discover(page, serve("pairing-playground"), 2)
    button(page, "Cut link").click()
    button(page, "Approve node 2").focus()
    # The countdown's change shows that the list has been drawn again.
    countdown = page.locator("#countdown")
    expect(countdown).not_to_have_text(countdown.inner_text())
    expect(button(page, "Approve node 2")).to_be_focused()
    page.keyboard.press("Enter")
    expect(page.locator("#binding")).to_have_text("Node 2 as tower 1: offer sent")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    button(page, "Cancel").press("Enter")
    expect(page.locator("#history .binding_failed")).to_contain_text("node 2, cancelled")
    expect(page.locator("#binding")).to_have_text("None in progress")
    expect(button(page, "Cancel")).to_be_focused()


def test_a_node_follows_the_router_and_a_dead_coordinator_shows(page: Page, serve: Serve) -> None:
    discover(page, serve("pairing-playground"), 0)
    button(page, "Approve node 0").click()
    expect(page.locator("#node0-text")).to_have_text("tower 1")
    button(page, "Channel 6").click()
    expect(page.locator("#coordinator-text")).to_contain_text("channel 6")
    expect(page.locator("#node0-text")).to_have_text("tower 1, channel 1")
    button(page, "+1 min").click()
    expect(page.locator("#node0-text")).to_have_text("tower 1")
    button(page, "Cut power").click()
    expect(page.locator("#coordinator-text")).to_have_text("off")
    button(page, "+1 min").click()
    expect(page.locator("#retained-text")).to_have_text("retained status: offline")
    expect(page.locator("#verdict")).to_have_text("Every invariant holds")


def heard(page: Page, kind: str) -> list[dict[str, object]]:
    """The socket's events of one type, once there is one."""
    of_kind = "(kind) => window.heard.filter(({ type }) => type === `pairing/${kind}`)"
    page.wait_for_function(f"(kind) => ({of_kind})(kind).length > 0", arg=kind)
    events: list[dict[str, object]] = page.evaluate(of_kind, kind)
    return events


def test_the_socket_gives_each_event_once_as_specified(page: Page, serve: Serve) -> None:
    page.goto(serve("pairing-playground", "--paused"))
    button(page, "Permit join").click()
    button(page, "+1 s").click()
    expect(page.locator("#countdown")).to_have_text("60 s left")
    page.evaluate(LISTEN)
    status = {
        "type": "pairing/status",
        "state": "discovery_active",
        "permitJoinEnabled": True,
        "remainingMs": 59_020,
        "discoveredCount": 0,
        "bindingMac": None,
        "online": True,
    }
    assert heard(page, "status") == [status]
    for name in ["Pair node 0", "+1 s", "Approve node 0", "+1 s", "Cut power", "+1 min"]:
        button(page, name).click()
    page.wait_for_function("() => window.heard.at(-1).online === false")
    mac = "02:00:00:00:00:01"
    [discovered] = heard(page, "discovered")
    assert discovered.pop("rssi") in range(-50, -40)
    assert discovered == {
        "type": "pairing/discovered",
        "mac": mac,
        "deviceType": "tower",
        "firmwareVersion": "1.2.3",
        "capabilities": ["temp_humidity", "pump_relay", "grow_light", "button"],
    }
    assert heard(page, "bound") == [{"type": "pairing/bound", "mac": mac, "towerId": 1}]
    assert [event["bindingMac"] for event in heard(page, "status")] == [None, None, mac, None, None]


def test_a_listener_follows_a_rewind(page: Page, serve: Serve) -> None:
    page.goto(serve("pairing-playground", "--paused"))
    page.evaluate(LISTEN)
    heard(page, "status")
    for name in ["+1 s", "Permit join", "+1 s"]:
        button(page, name).click()
    is_open = "window.heard.at(-1).permitJoinEnabled"
    page.wait_for_function(f"() => {is_open}")
    expect(page.locator("#clock")).to_have_text("00:00:02.0")
    page.get_by_label("Rewind the session").fill("500")
    expect(page.locator("#countdown")).to_have_text("closed")
    page.wait_for_function(f"() => !{is_open}")
    button(page, "Latest").click()
    page.wait_for_function(f"() => {is_open}")
