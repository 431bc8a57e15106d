"""The report is complete, stands alone, and shows users' text as text."""

from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import shapely

from dolfin_dem import Survey
from dolfin_dem._writers.report import write_report

ODD = '<script>alert("$x")</script> & <img src=a.png>'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.sources, self.texts = set(), [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.sources += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


def report(path, surface, survey, **given):
    nothing = {"residuals": np.empty((0, 3)), "scores": {}, "uncertainty": None, "blunders": []}
    nothing |= {"messages": [], "command": "", "overwrite": False, "raster": surface.raster()}
    write_report(path, survey=survey, surface=surface, **nothing | given)
    return Page(path)


def test_a_full_report(ramp, holed, tmp_path):
    left, bottom, right, top = ramp.grid.bounds
    points = np.random.default_rng(0).uniform((left, bottom, -1), (right, top, 1), (20_000, 3))
    ramp.metadata["parameters"] = ODD
    page = report(
        tmp_path / "a.html",
        ramp,
        Survey(points, faults=[points[:2]], boundary=shapely.box(*ramp.grid.bounds)),
        residuals=points,
        scores={
            ODD: {"count": 1200, "rmse": 0.12345, "mae": 1, "bias": 0, "nmad": 1, "p95": np.nan}
        },
        uncertainty=replace(holed, values=holed.values / 100),
        blunders=[{"place": ODD, "x": left + 1, "y": top - 1, "z": 125, "expected": 100.5}],
        messages=[ODD],
        command=ODD,
    )
    assert page.texts.count(ODD) == 5 and "script" not in page.tags
    assert [source[:22] for source in page.sources] == ["data:image/png;base64,"] * 5
    assert {"0.1235", "1,200", "n/a", "+24.500", "20,000 points, 1 fault"} <= set(page.texts)
    assert f"root mean square of {np.sqrt(np.mean(points[:, 2] ** 2)):.3g} m" in "".join(page.texts)


def test_a_report_says_what_it_lacks(ramp, tmp_path):
    contour = np.column_stack([ramp.grid.x[:5], ramp.grid.y, np.zeros(5)])
    page = report(tmp_path / "a.html", ramp, Survey(contours=[contour]), residuals=contour)
    text = "".join(page.texts)
    assert len(page.sources) == 2
    assert "not validated" in text and "No uncertainty" in text and "through all 5" in text
