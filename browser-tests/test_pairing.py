"""The pairing panel, driven as an operator would."""

from collections.abc import Callable

from playwright.sync_api import Locator, Page, expect

Serve = Callable[..., str]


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
    expect(page.locator("#history .binding_failed")).to_contain_text("node 2, user rejected")
    expect(page.locator("#binding")).to_have_text("None in progress")
    expect(button(page, "Cancel")).to_be_focused()
