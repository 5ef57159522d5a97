"""The bilateral panel, driven as a user would."""

import re
from collections.abc import Callable

from playwright.sync_api import Page, expect

Serve = Callable[..., str]


def click(page: Page, group: str, name: str) -> None:
    page.get_by_role("group", name=group).get_by_role("button", name=name, exact=True).click()


def test_the_units_take_turns_through_an_outage_and_stop(page: Page, serve: Serve) -> None:
    page.goto(serve("bilateral-playground"))
    expect(page.locator("#role0")).to_have_text("server")
    expect(page.locator("#reverse1")).not_to_have_attribute("d", "")
    expect(page.locator("#reverse0")).to_have_attribute("d", "")
    click(page, "Phone", "100 % duty")
    expect(page.locator("#motor1")).to_have_text("1000 ms at 100 %")
    click(page, "Link", "Cut link")
    expect(page.locator("#state1")).to_have_text("fallback")
    click(page, "Unit 1", "Stall")
    expect(page.locator("#motor1")).to_have_text("motor failed")
    click(page, "Link", "Cut link")
    expect(page.locator("#state1")).to_have_text("together")
    click(page, "Phone", "Stop both")
    expect(page.locator("#state1")).to_have_text("sleeping")
    expect(page.locator("#overlap-text")).to_have_text("overlap so far: 0.0 ms")
    # No invariant breaks. The scenario expects an unbroken first minute, which the outage ends.
    expect(page.locator("#verdict span")).to_have_text([re.compile(r"^During\(.* broke at ")])


def test_an_overlap_shows_on_a_phone(page: Page, serve: Serve) -> None:
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto(serve("bilateral-act-on-receipt"))
    expect(page.locator("#verdict")).to_contain_text("no-overlap broke")
    expect(page.locator("#overlap-text")).not_to_have_text("overlap so far: 0.0 ms")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
