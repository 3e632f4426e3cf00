"""Out-of-sample errors of each model."""

from assets.steps.data import EXPERIENCE
from assets.steps.fits import fitted_cells
from assets.steps.step import Inputs, Result, Step, stacked
from mortcore.errors import DataError
from mortcore.fitting.engine import unsuitable
from mortcore.models.catalogue import CATALOGUE
from mortcore.projection.backtest import Split


def _backtest(inputs: Inputs) -> Result:
    data, settings = fitted_cells(inputs), inputs.settings
    grids = [CATALOGUE[name].grid(settings.fit.max_factors) for name in settings.fit.models]
    result, frames = Result(), []
    for origin in settings.backtest.origins:
        try:
            split = Split.at(data, origin, settings.backtest.horizon)
        except DataError as error:
            result.inform(f"skipped: {error}")
            continue
        for specs in (grid for grid in grids if not unsuitable(grid[0], data)):
            try:
                frames.append(split.score(specs, settings.forecast.jump_off))
            except DataError as error:
                result.inform(f"skipped: origin {origin} for {specs[0].name}: {error}")

    scores = result.tables["backtests"] = stacked(frames)
    if frames:
        rates = scores[scores["metric"] == "mape_rate"].drop_duplicates(
            ["model", "origin"], keep="last"
        )
        by_origin = rates.pivot(index="origin", columns="model", values="value") * 100
        result.metadata["MAPE of rates, %"] = by_origin.reset_index()
    return result


BACKTESTS = Step(
    "backtests",
    "projections",
    "Forecast errors after each origin, with the spec selected again on the years up to it.",
    # Not after the selections: those have seen the test years.
    after=(EXPERIENCE.name,),
    uses=lambda s: {
        "fit": s.fit.model_dump(),
        "backtest": s.backtest.model_dump(),
        "forecast": {"jump_off": s.forecast.jump_off},
    },
    run=_backtest,
)
