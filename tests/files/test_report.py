"""report.html in a real browser."""

import shutil
import sqlite3

import pytest
from playwright.sync_api import expect, sync_playwright
from test_bag_forms import convert

COLOURS = """(view) => {
    const pixels = new Uint32Array(view.getContext("2d").getImageData(0, 0, view.width, view.height).data.buffer);
    return [...new Set(pixels)].map((abgr) => [0, 8, 16].map((shift) => (abgr >> shift) & 255).join());
}"""
SCAN, PARTICLES, REFERENCE = "229,62,62", "11,197,234", "72,187,120"


@pytest.fixture
def page():
    """A page that must neither fail nor ask the network for anything."""
    path = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if not path:
        pytest.skip("there is no Chromium on the PATH")
    with sync_playwright() as playwright:
        page, faults = playwright.chromium.launch(executable_path=path).new_page(offline=True), []
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda request: request.url.startswith(("file:", "data:")) or faults.append(request.url))
        yield page
    assert not faults


def test_the_slider_moves_the_robot_with_its_scan_and_particles(page, drive):
    page.goto((drive / "report.html").as_uri())
    expect(page.locator("#plots canvas")).to_have_count(4)
    expect(page.locator("#clock")).to_contain_text("0.00, ")
    picture = page.locator("#view").screenshot()
    page.locator("#events li", has_text="reached (2.40").click()
    expect(page.locator("#clock")).to_contain_text("at (2.")
    assert page.locator("#view").screenshot() != picture
    assert {SCAN, PARTICLES, REFERENCE} <= set(page.locator("#view").evaluate(COLOURS))
    page.locator("#slider").fill("1")
    page.locator("#play").click()
    expect(page.locator("#clock")).to_contain_text("at (1.", timeout=30_000)


def test_the_behaviour_tree_has_lanes_that_set_the_time(page, drive):
    page.goto((drive / "report.html").as_uri())
    assert {"FollowPath", "ComputePathToPose"} <= set(page.evaluate("run.tree.map((node) => node.name)"))
    running, success = "190,227,248", "56,161,105"
    assert {running, success} <= set(page.locator("#tree canvas").evaluate(COLOURS))
    page.locator("#tree canvas").click()
    expect(page.locator("#clock")).not_to_contain_text("at (0.00")


def test_a_name_from_a_bag_stays_text(page, drive, ferronav, tmp_path):
    convert(drive, tmp_path / "bag", "--dst-storage sqlite3")
    name = "/</script><img src=x onerror=alert(1)>"
    with sqlite3.connect(tmp_path / "bag/bag.db3") as bag:
        bag.execute("UPDATE topics SET name = ? WHERE name = '/scan'", (name,))
    ferronav(f"localize {tmp_path}/bag --map FLAT", tmp_path / "out")
    page.goto((tmp_path / "out/report.html").as_uri())
    expect(page.locator("#lines")).to_contain_text(name)
    expect(page.locator("img")).to_have_count(0)
