import re
from datetime import UTC, datetime
from xml.etree import ElementTree
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from sootwise.report.axes import Axis, TimeAxis
from sootwise.report.page import Card, bullets, cards, figure, folded, number, page, section, table
from sootwise.report.plot import Band, Dots, Line, Marks, bars, legend, plot

START_S = datetime(2026, 1, 1, tzinfo=UTC).timestamp()
HOSTILE = """"'></svg></title><script>alert(1)</script>&amp;"""


def runs(picture, kind):
    """Each unbroken stretch of a layer, as rows of x and y."""
    (path,) = (each for each in ElementTree.fromstring(picture.source) if each.get("class") == f"{kind} main")
    stretches = re.sub("h0|z", "", path.get("d")).split("M")[1:]
    return [np.array(stretch.split(), dtype=float).reshape(-1, 2) for stretch in stretches]


def test_a_year_of_minutes_is_a_small_plot_that_keeps_a_single_spike():
    times = START_S + 60.0 * np.arange(525_600)
    values = np.random.default_rng(0).uniform(0.4, 0.6, len(times))
    values[::7], values[200_001] = np.nan, 1.0
    layers = [Band(times, values - 0.1, values + 0.1), Line(times, values), Marks(times[::100])]
    picture = plot("a year", layers, x=TimeAxis(UTC, times), y=Axis(low=0, high=1))
    assert len(picture.source) < 60_000
    points = np.concatenate(runs(picture, "line"))
    x, y = points[points[:, 1].argmin()]
    left, right = points[:, 0].min(), points[:, 0].max()
    assert (x - left) / (right - left) == pytest.approx(200_001 / 525_600, abs=0.002)
    assert y == 14  # the top of the frame


def test_a_line_breaks_at_a_gap_and_at_an_unknown_and_keeps_a_lone_point():
    x, y = np.array([0, 1, 2, 3, 4, 8, 12, 13.0]), np.array([1, 2, np.nan, 1, 2, 3, 1, 2])
    picture = plot("", [Line(x, y, gap=2)], x=Axis(), y=Axis())
    assert [len(run) for run in runs(picture, "line")] == [2, 2, 1, 2]


@pytest.mark.parametrize("values", [[], [np.nan], [0.0], [5.0, 5.0], [np.inf, 1.0], [-1e-9, 1e12]])
def test_awkward_data_make_a_valid_plot(values):
    y = np.array(values)
    x = START_S + np.arange(len(y))
    for axis in (Axis(), TimeAxis(UTC, np.array([START_S]))):
        picture = plot("", [Line(x, y), Band(x, y, y), Dots(x, y), Marks(x)], x=axis, y=Axis())
        assert ElementTree.fromstring(picture.source).tag == "svg"
        assert not re.search("nan|inf", picture.source)


def test_a_long_gap_is_folded_and_ticks_fall_on_the_plants_midnights():
    zone = ZoneInfo("America/Denver")
    days = np.arange(0, 4 * 86400, 600.0)
    times = np.concatenate((START_S + days, START_S + 65 * 86400 + days))  # across the start of summer time
    scale = TimeAxis(zone, times).scale(times, 10)
    before, after = scale.share(np.array(scale.folds[0]))
    assert (before, after) == pytest.approx((0.5, 0.5), abs=0.01)
    assert {datetime.fromtimestamp(time, zone).hour for time, _ in scale.ticks} == {0}
    assert [label for _, label in scale.ticks][3:6] == ["4 Jan", "7 Mar", "8 Mar"]


def test_ticks_are_round_and_cover_the_data():
    assert [label for _, label in Axis().scale(np.array([-0.13, 0.31]), 5).ticks] == [
        "−0.2", "−0.1", "0.0", "0.1", "0.2", "0.3", "0.4",
    ]  # fmt: skip
    assert [number(each, 1, "t") for each in (1234.56, -0.01, None, np.nan)] == [
        "1,234.6\xa0t",
        "0.0\xa0t",
        "–",
        "–",
    ]


@pytest.mark.parametrize("name", ["MW_NOM_WW_COMMON", "Channel1.Device1.UNIT3.BOILER." * 6])
def test_bars_show_each_name_whole_and_are_as_long_as_their_values(tab, name):
    tab.page.set_content(page("", "", bars("", [(name, 3000.0), ("ltsh", -1000.0)], unit="%")).decode())
    frame = tab.page.locator("main").bounding_box()
    label, value = (tab.page.get_by_text(words).bounding_box() for words in (name, "3,000.00"))
    long, short = (each.bounding_box() for each in tab.page.locator("rect").all())
    assert frame["x"] <= label["x"] < label["x"] + label["width"] <= short["x"]
    assert value["x"] + value["width"] <= frame["x"] + frame["width"]
    assert (long["x"], long["width"]) == pytest.approx(
        (short["x"] + short["width"], 3 * short["width"]), abs=1
    )
    assert not tab.overflows()


def test_text_stays_text_in_every_block():
    layers = [Line(np.zeros(1), np.zeros(1), HOSTILE)]
    blocks = (
        figure(HOSTILE, plot(HOSTILE, layers, x=Axis(HOSTILE), y=Axis(HOSTILE)), HOSTILE),
        legend(layers),
        bars(HOSTILE, [(HOSTILE, -1.0), ("unknown", np.nan)]),
        folded(HOSTILE, table([HOSTILE], [[HOSTILE]]), bullets([HOSTILE]), cards(Card(HOSTILE, HOSTILE))),
    )
    parsed = ElementTree.fromstring(section(HOSTILE, *blocks).source)
    assert "".join(parsed.itertext()).count(HOSTILE) == 13
    assert {each.get("aria-label") for each in parsed.iter()} == {HOSTILE, None}
    assert b"<script" not in page(HOSTILE, HOSTILE, *blocks)
