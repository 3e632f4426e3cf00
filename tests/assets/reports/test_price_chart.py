import base64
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
    found = {}
    for text in image.iter(f"{SVG}text"):
        if text.text[-1].isdigit():
            found[float(text.text.replace(",", "").replace("\N{MINUS SIGN}", "-"))] = text.get("x")
    return np.array(list(found)), np.array(list(found.values()), float)


@pytest.mark.parametrize("scale", [1e-4, 1, -37, 2.5e9])
def test_each_mark_stands_at_its_price_on_the_axis_and_beside_its_model(scale):
    image = drawn(np.array([13.2, 14.9, 14.0]) * scale)
    values, places = ticks(image)
    assert 2 <= len(values) <= 7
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
    assert price in ticks(image)[0]
    assert "<b>&$x$ under each model" in image.itertext()
    assert "95% interval" not in image.itertext()
