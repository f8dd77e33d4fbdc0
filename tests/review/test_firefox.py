"""The review page in Firefox, judged by the screen and by the file of corrections."""

import json
import time

ON_WHISKER, IN_LOSS = (240, 120), (500, 90)
WIDTH, HEIGHT = 600, 400
PATIENCE = 120  # s
LOADED = "![...document.querySelectorAll('#map img')].some((image) => image.awaited || !image.complete)"


def test_corrections_show_and_are_saved(out, served, firefox):
    def on_screen(point, side=0):
        box = firefox.evaluate("document.querySelector('#map').getBoundingClientRect().toJSON()")
        zoom = min(box["width"] / WIDTH, box["height"] / HEIGHT)
        x = box["x"] + (side + 0.5) * box["width"] + zoom * (point[0] + 0.5 - WIDTH / 2)
        return round(x), round(box["y"] + box["height"] / 2 + zoom * (point[1] + 0.5 - HEIGHT / 2))

    def expect_after(whisker, loss):
        """Wait until the restored side shows each of the two, which are pale, or brown paint in its place."""
        deadline, seen = time.monotonic() + PATIENCE, None
        while seen != [whisker, loss]:
            assert time.monotonic() < deadline, seen
            time.sleep(0.2)
            if firefox.evaluate(LOADED):
                screen, places = firefox.screen(), (on_screen(point, 1) for point in (ON_WHISKER, IN_LOSS))
                spots = (screen[y - 2 : y + 3, x - 2 : x + 3].max(axis=(0, 1)) for x, y in places)
                seen = ["pale" if b > 150 else "brown" if r > b + 30 else "blank" for r, _, b in spots]

    view = f"#view=0,0,{WIDTH},{HEIGHT}&mode=panes"
    firefox.driver.navigate(served(out) + view)
    expect_after(whisker="brown", loss="pale")
    firefox.find("label[title^='Click a marked line to keep']").click()
    firefox.drag(on_screen((100, 103)))
    expect_after(whisker="pale", loss="pale")
    firefox.find("label[title^='Draw around a loss']").click()
    firefox.drag(*(on_screen(point, side=1) for point in [(465, 60), (535, 60), (535, 120), (465, 120)]))
    expect_after(whisker="pale", loss="brown")

    features = json.loads((out / "corrections.geojson").read_text())["features"]
    assert [feature["properties"]["classification"]["name"] for feature in features] == ["keep", "fill"]
    firefox.driver.refresh()
    expect_after(whisker="pale", loss="brown")
