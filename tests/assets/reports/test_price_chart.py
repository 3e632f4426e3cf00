import base64
from itertools import pairwise
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from assets.reports.price_chart import price_chart

SVG = "{http://www.w3.org/2000/svg}"


def drawn(values, contract="a"):
    prices = pd.DataFrame({"model": ["lc", "cbd", "best"], "sex": "male", "value": values})
    prices = prices.assign(lower=np.nan, upper=np.nan, is_doubted=[False, True, False])
    source = price_chart(prices, contract, "best").source
    return ElementTree.fromstring(base64.b64decode(source.split(",")[1]))


def ticks(image):
    """Each one's value, and the place of its mark, which is drawn just before its label."""
    found = {}
    for mark, label in pairwise(image):
        if label.tag == f"{SVG}text" and label.text[-1].isdigit():
            value = float(label.text.replace(",", "").replace("\N{MINUS SIGN}", "-"))
            found[value] = mark.get("d")[1:].split()[0]
    return np.array(list(found)), np.array(list(found.values()), float)


@pytest.mark.parametrize("scale", [1e-4, 1, -37, 2.5e9])
def test_each_mark_stands_at_its_price_on_the_axis_and_beside_its_model(scale):
    image = drawn(np.array([13.2, 14.9, 14.0]) * scale)
    values, places = ticks(image)
    assert 2 <= len(values) <= 8
    slope, start = np.polyfit(places, values, 1)
    heights = {text.text: float(text.get("y")) - 3 for text in image.iter(f"{SVG}text")}
    sound, doubted = list(image.iter(f"{SVG}circle"))[:2]
    for mark, model, price in ((sound, "lc", 13.2), (doubted, "cbd", 14.9)):
        assert start + slope * float(mark.get("cx")) == pytest.approx(price * scale, 1e-4)
        assert float(mark.get("cy")) == pytest.approx(heights[model], abs=0.11)
    assert doubted.get("fill") == "white" != sound.get("fill")


@pytest.mark.parametrize("price", [0.0, 5.0])
def test_equal_prices_are_drawn_and_a_name_stays_text(price):
    image = drawn([price] * 3, "<b>&$x$")
    np.testing.assert_allclose(ticks(image)[0], price, atol=1e-5)
    assert "<b>&$x$ under each model" in image.itertext()
    assert "95% interval" not in image.itertext()


def test_a_long_name_is_wrapped_and_long_labels_stay_by_their_own_panel():
    image = drawn([1e-8, 1e-5, 5e-6], name := "pensioners in payment " * 6)
    titles = [text.text for text in image.findall(f"{SVG}g[@font-weight]/{SVG}text")]
    assert " ".join(titles).split() == f"{name} under each model".split()
    assert max(map(len, titles)) <= 80
    places = [float(t.get("x")) for t in image.iter(f"{SVG}text") if t.text.startswith("0.0")]
    assert len(places) >= 2
    assert max(places) + 2.65 * len("0.000010") < float(image.get("viewBox").split()[2]) - 8
