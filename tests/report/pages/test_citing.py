"""Links to a place, the browser's history, the wheel and the keys, in Chromium."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

DETAIL = "Open in the viewer: Eye"
# From the screen, not from the viewer's own sums: the column of the scan under the curtain.
UNDER_THE_CURTAIN = """() => {
  const { left, width } = curtain.getBoundingClientRect();
  return map.containerPointToLatLng([left + width / 2 - stage.getBoundingClientRect().left, 0]).lng;
}"""


@pytest.fixture(scope="module")
def report(make_run):
    after = np.full((500, 1000, 3), 180, np.uint8)
    before, kinds = after.copy(), np.zeros((500, 1000), np.uint8)
    before[30:33], kinds[30:33] = 20, 1
    return make_run(before, after, kinds).report(details=["Eye=700,200,100,80"])


def test_a_link_cites_one_place_on_any_screen(visit, report):
    page = visit(f"{report.as_uri()}#view=400,200,200,100")
    for _ in range(10):
        page.locator("#curtain").press("ArrowLeft")
    page.wait_for_function("location.hash === address()")
    column, link = page.evaluate(UNDER_THE_CURTAIN), page.url
    assert 440 < column < 470 and "view=400,200,200,100&" in link
    other = visit(link, viewport={"width": 1900, "height": 600})
    assert other.evaluate("currentView()[2]") > 400
    for size in ({"width": 1900, "height": 600}, {"width": 420, "height": 900}):
        other.set_viewport_size(size)
        other.wait_for_function(f"map.getSize().x === {size['width']}")
        assert other.evaluate(UNDER_THE_CURTAIN) == pytest.approx(column, abs=0.5)
        x, y, width, height = other.evaluate("currentView()")
        assert x < 401 and x + width > 599 and y < 201 and y + height > 299
        assert other.evaluate("address()") == "#" + link.partition("#")[2]


def test_an_old_link_s_split_is_a_share_of_its_view(visit, report):
    old = f"{report.as_uri()}#view=400,200,200,100&mode=curtain&split=0.25&layers=dark"
    page = visit(old, viewport={"width": 1900, "height": 600})
    assert page.evaluate(UNDER_THE_CURTAIN) == pytest.approx(450, abs=0.5)
    expect(page.get_by_label("Dark cracks")).to_be_checked()
    page.goto(old.replace("0.25", "1"))  # all "before", on this wider screen too
    expect(page.locator(".tag.after")).to_be_hidden()


def test_a_detail_opens_in_the_reader_s_mode_and_back_returns(visit, report):
    page = visit(report)
    page.keyboard.press("s")
    page.get_by_label("Changed pixels").check()
    whole = page.locator("#position").text_content()
    page.get_by_role("link", name="Details", exact=True).click()
    link = page.get_by_role("link", name=DETAIL)
    link.scroll_into_view_if_needed()
    reading_at = page.evaluate("scrollY")
    assert reading_at > 800
    link.click()
    expect(page).to_have_url(re.compile("#view=700,200,100,80&mode=panes&layers=changed$"))
    expect(page.locator("#stage")).to_be_in_viewport(ratio=1)
    page.keyboard.press("c")
    page.go_back()
    page.wait_for_function(f"scrollY === {reading_at}")
    expect(link).to_be_focused()
    expect(page.locator("#position")).to_have_text(whole)
    page.wait_for_timeout(300)  # a late write of the address would replace the section's
    assert page.url.endswith("#details") and page.evaluate("[scrollY, state.mode]") == [reading_at, "panes"]
    page.go_forward()
    expect(page.locator("#position")).to_contain_text(",200,")
    expect(page.locator("#stage")).to_be_in_viewport(ratio=1)


def test_the_wheel_scrolls_the_page_and_plus_needs_no_click(visit, report):
    page = visit(report, reduced_motion="reduce")
    zoom = page.evaluate("map.getZoom()")
    page.mouse.move(300, 450)
    page.mouse.wheel(0, 100)
    page.wait_for_function("scrollY === 100")
    expect(page.locator("#wheel-hint")).to_be_visible()
    page.keyboard.press("+")
    assert page.evaluate("map.getZoom()") == pytest.approx(zoom + 1)
    page.locator("#map").focus()
    page.keyboard.press("-")  # once, though Leaflet listens too
    page.wait_for_timeout(100)
    assert page.evaluate("map.getZoom()") == pytest.approx(zoom)
    page.locator("#curtain").hover()
    page.keyboard.down("Control")
    page.mouse.wheel(0, -200)
    page.wait_for_function(f"map.getZoom() > {zoom + 0.2}")
