"""Mortality forecasting and longevity pricing. Only the names in `__all__` are public."""

from mortcore.api import Fit, Search, backtest, fit, life_expectancy, life_table, price, search
from mortcore.data.experience import Experience
from mortcore.data.reading import read
from mortcore.errors import DataError
from mortcore.pricing.annuities import Annuity
from mortcore.pricing.valuation import Price
from mortcore.projection.forecast import Forecast

__all__ = [
    "Annuity",
    "DataError",
    "Experience",
    "Fit",
    "Forecast",
    "Price",
    "Search",
    "backtest",
    "fit",
    "life_expectancy",
    "life_table",
    "price",
    "read",
    "search",
]
