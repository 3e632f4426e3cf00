"""How well the old-age closure forecasts deaths at 90-104, 11 to 20 years ahead."""

import pandas as pd

import mortcore as mc
from benchmarks.data import hmd

PANEL = (
    "AUS",
    "BEL",
    "CAN",
    "DEUTW",
    "DNK",
    "FRATNP",
    "GBRTENW",
    "ITA",
    "JPN",
    "NLD",
    "SWE",
    "USA",
)


def main() -> None:
    errors = []
    for code in PANEL:
        data = mc.read(hmd(f"2022/{code}"))
        for origin in (1989, 1999):
            forecast = mc.fit(data.select(ages=(0, 89), years=(1970, origin)), "lc").forecast(20)
            observed = data.select(ages=(90, 104), years=(origin + 11, origin + 20)).to_frame()
            cells = observed.merge(forecast.to_frame(closed=True))
            cells = cells.assign(
                expected=cells["rate"] * cells["exposure"], band=cells["age"] // 5 * 5
            )
            totals = cells.groupby(["sex", "band"])[["expected", "deaths"]].sum()
            errors.append(totals["expected"] / totals["deaths"] - 1)
    by_band = (100 * pd.concat(errors)).groupby("band")
    print("Forecast deaths against observed, in percent, by five-year band from the age shown")
    print(
        pd.DataFrame(
            {"bias": by_band.mean(), "mean absolute": by_band.agg(lambda e: e.abs().mean())}
        ).round(1)
    )


if __name__ == "__main__":
    main()
