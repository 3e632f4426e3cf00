"""The two jobs: one population from files to release, and publishing."""

import dagster as dg

from assets.database import database

BUILD = dg.define_asset_job(
    "build_population",
    dg.AssetSelection.all() - dg.AssetSelection.assets(database),
    description="Check, fit, select, forecast, backtest, price and release one population.",
)
PUBLISH = dg.define_asset_job(
    "publish_warehouse",
    dg.AssetSelection.assets(database),
    description="Build mortality.duckdb from every population's release.",
)

#: The tag that says which inputs a run was started for.
FINGERPRINT_TAG = "mortcore/fingerprint"
