"""Figures as SVG, read back as a person would: against their own ticks, and in a real font."""

import re
from itertools import combinations, product
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D, Bbox

import mortcore as mc
from mortcore.plots import cash_flows, errors, movements, prices
from mortcore.plots.marks import Band, Boxes, Line, Map, Rule, Spans
from mortcore.plots.sketch import Axis, Panel, Sketch
from mortcore.plots.style import GRID, shades
from mortcore.plots.svg import svg

SVG, RED = "{http://www.w3.org/2000/svg}", "#ff0000"
LONG = "Pensioners in payment WOMEN " * 5


def paths(image, colour):
    found = image.iter(f"{SVG}path")
    return [own.get("d") for own in found if colour in (own.get("stroke"), own.get("fill"))]


def points(path):
    return np.array(re.findall(r"[ML](-?[\d.]+) (-?[\d.]+)", path), float)


def read_back(mark, kind="plain"):
    """Its points, as the grid and the labels of a figure of it place them."""
    image = ElementTree.fromstring(svg(Sketch("", [Panel("", Axis(), Axis(kind=kind), [mark])])))
    grid = points(*paths(image, GRID)).reshape(-1, 2, 2)
    drawn, found = paths(image, RED)[-1], []
    for side, anchor in enumerate(("middle", "end")):
        places = [own[0, side] for own in grid if own[0, side] == own[1, side]]
        texts = [own.text for own in image.iter(f"{SVG}text") if own.get("text-anchor") == anchor]
        values = [float(own.replace(",", "").replace("\N{MINUS SIGN}", "-")) for own in texts]
        assert 2 <= len(values) <= 12
        is_log = side and kind == "log"
        slope, start = np.polyfit(places, np.log(values) if is_log else values, 1)
        along = start + slope * points(drawn)[:, side]
        found.append(np.exp(along) if is_log else along)
    return np.array(found), drawn


@pytest.mark.parametrize("seed", range(40))
def test_a_line_stands_where_the_ticks_say_whatever_its_size(seed):
    rng = np.random.default_rng(seed)
    sizes = 10 ** rng.uniform(-6, 11, (2, 1)) * rng.choice([-1, 1], (2, 1))
    given = sizes * (rng.normal(size=(2, 9)) + rng.choice([0, 3, 500], (2, 1)))
    found, _ = read_back(Line(*given, colour=RED))
    assert (np.abs(found - given) < 2e-3 * np.ptp(given, axis=1, keepdims=True)).all()


@pytest.mark.parametrize("reach", [0.1, 1, 1.7, 5, 9, 60])
def test_the_same_on_a_log_scale_where_zero_leaves_a_gap(reach):
    y = 0.3 * np.exp(reach * np.array([0, 0.3, -np.inf, 0.5, 1]))
    found, drawn = read_back(Line(range(5), y, colour=RED), "log")
    np.testing.assert_allclose(np.log(found[1]), np.log(y[[0, 1, 3, 4]]), atol=2e-3 * reach)
    assert drawn.count("M") == 2


@pytest.mark.parametrize(
    ("mark", "expected"),
    [
        (Line([1, 2, 3], [4, np.inf, 6], dash=None, marker="D"), [[1, 3], [4, 6]]),
        (Line(7, 9), [[7], [9]]),
        (Line(range(5), [1, 2, np.nan, 3, np.nan]), [[3], [3]]),
        (Band([1, 2], [[3, 4], [6, 5]]), [[1, 2, 2, 1], [3, 4, 5, 6]]),
        (Spans([1, 2, 3], [[3, 4, 1], [6, 5, np.nan]]), [[1, 1, 2, 2], [3, 6, 4, 5]]),
        (Boxes([[1], [2]], [[3], [5]]), [[1, 2, 2, 1], [3, 3, 5, 5]]),
        (Rule(np.nan, 4), [[-0.05, 1.05], [4, 4]]),
    ],
)
def test_each_kind_of_mark_has_its_shape(mark, expected):
    mark.colour = RED
    np.testing.assert_allclose(read_back(mark)[0], expected, atol=0.01)


def test_a_maps_cells_have_the_shades_that_matplotlib_gives_them():
    values = np.random.default_rng(0).normal(size=(7, 12)).round(1)
    values[2, 3:5] = np.nan
    cells = Map((0, 12), (0, 7), values, np.array([-1, 0, 1.0]))
    sketch = Sketch("", [Panel("", Axis(), Axis(), [cells])], shading="unit")
    drawn = ElementTree.fromstring(svg(sketch)).find(f".//{SVG}g[@shape-rendering]")
    found = np.full(values.shape, "#ffffff")
    for colour in shades(4):
        for run in re.findall(r"M(\d+) (\d+).5h(\d+)", *paths(drawn, colour)):
            first, row, length = map(int, run)
            found[row, first : first + length] = colour
    theirs = sketch.figure().axes[0].images[0].to_rgba(np.ma.masked_invalid(values), bytes=True)
    assert found.tolist() == [["#" + bytes(own[:3]).hex() for own in row] for row in theirs]
    # The first row is the lowest.
    assert float(drawn.get("transform").split()[3]) < 0


def by_model(values, name="a"):
    table = pd.DataFrame(
        product(["lc", name, "best"], ["female", "male"]), columns=["model", "sex"]
    )
    table = table.assign(value=np.repeat(values, 2), lower=np.nan, upper=np.nan)
    return prices.by_model(table.assign(is_doubted=table["model"] == name), name, "best")


def test_each_price_stands_beside_its_model_and_a_doubted_one_is_hollow():
    panel = by_model([13.2, 14.9, 14.0]).panels[1]
    found = {(m.label, m.is_hollow): (m.x.item(), panel.y.names[m.y.item()]) for m in panel.marks}
    assert found == {
        ("headline", False): (14.0, "best"),
        ("other model", False): (13.2, "lc"),
        ("has a warning", True): (14.9, "a"),
    }


def test_a_name_stays_text_and_the_bytes_are_the_same_each_time():
    first, second = (svg(by_model([1, 2, 3], "<b>&$x$\x00")) for _ in range(2))
    assert first == second
    assert "<b>&$x$ " in ElementTree.fromstring(first).itertext()


def outlines(image):
    """Of each text, in the widest of the page's fonts."""
    bold = list(image.find(f"{SVG}g[@font-weight]"))
    for own in image.iter(f"{SVG}text"):
        x, y, size = (float(own.get(name)) for name in ("x", "y", "font-size"))
        font = FontProperties(
            family="DejaVu Sans", size=size, weight="bold" if own in bold else "normal"
        )
        width, height, below = text_to_path.get_text_width_height_descent(
            own.text or "", font, False
        )
        left = x - width * {"start": 0, "middle": 0.5, "end": 1}[own.get("text-anchor")]
        angle, *centre = map(float, re.findall(r"-?[\d.]+", own.get("transform", "0 0 0")))
        corners = Bbox.from_bounds(left, y + below - height, width, height).corners()
        turned = Affine2D().rotate_deg_around(*centre, angle).transform(corners)
        yield own.text, angle % 90, Bbox([turned.min(axis=0), turned.max(axis=0)])


def study(names):
    rows = pd.DataFrame({"band": names, "ratio": 1.0, "lower": 0.5, "upper": 40.0})
    return errors.study_ratios({"band": rows, "other": rows.rename(columns={"band": "other"})})


def waterfall(start, name):
    parts = {"Interest": 0.3 * start, "Deaths against expected": -0.1 * start, "None": 0.0}
    moves = dict.fromkeys(("female", "male", "both"), (start, parts))
    return movements.waterfall(name, "Value", (name, "Now"), moves)


def payments():
    years = pd.DataFrame({"year": range(2025, 2090), "expected": np.linspace(3e9, 0, 65)})
    return cash_flows.cash_flows(years.assign(present_value=1e6, lower=0, upper=4e9))


@pytest.mark.parametrize(
    "draw",
    [
        lambda data, fit: data.plot(),
        lambda data, fit: data.plot("improvement"),
        lambda data, fit: fit.plot(),
        lambda data, fit: fit.plot("residuals"),
        lambda data, fit: fit.plot("residual_map"),
        lambda data, fit: fit.simulate(100, 10, seed=1).plot(age=[55, 70, 85]),
        lambda data, fit: fit.forecast(20).plot("sex_ratios"),
        lambda data, fit: mc.plot({f"Population number {n}": fit.forecast(1) for n in range(14)}),
        lambda data, fit: mc.search(data, "pcfm_vsf", max_factors=1).plot(),
        lambda *_: by_model([0.0] * 3),
        lambda *_: by_model([1e-8, 1e-5, 5e-6], LONG),
        lambda *_: by_model([2.5e11, 2.50001e11, 2.5e11]),
        lambda *_: study([f"{n} {LONG}" for n in range(20)]),
        lambda *_: study(["female", "male"]),
        lambda *_: waterfall(15.0, "2025.Q4"),
        lambda *_: waterfall(-4.1e9, LONG),
        lambda *_: payments(),
    ],
)
def test_all_words_are_on_the_page_and_apart(data, draw, monkeypatch):
    monkeypatch.setattr(Sketch, "figure", lambda own: own)
    image = ElementTree.fromstring(svg(draw(data, mc.fit(data, "lc"))))
    page, found = Bbox.from_bounds(*map(float, image.get("viewBox").split())), [*outlines(image)]
    assert [words for words, _, box in found if page.count_contains(box.corners()) < 4] == []
    # Slanted labels lie within one another's boxes.
    pairs = ((a, b) for a, b in combinations(found, 2) if not (a[1] and b[1]))
    assert [(a[0], b[0]) for a, b in pairs if a[2].overlaps(b[2])] == []
