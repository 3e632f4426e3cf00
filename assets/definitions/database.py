"""The asset that is the published database."""

from contextlib import suppress
from typing import Any

import dagster as dg

from assets.definitions.population import plain_failures
from assets.definitions.resources import HomeFolder
from assets.planning.graph import RELEASE
from assets.reports.site import write_reports
from assets.settings import settings_file
from assets.settings.settings_file import SettingsError
from warehouse.contents import SCHEMA
from warehouse.errors import StorageError
from warehouse.failures import Failure, Failures
from warehouse.files import digest
from warehouse.publish import publish


@dg.asset(
    name="warehouse",
    group_name="publishing",
    deps=[RELEASE],
    kinds={"duckdb"},
    code_version=digest(SCHEMA),
)
def database(folder: HomeFolder) -> dg.MaterializeResult[Any]:
    """mortality.duckdb: every population's latest release, in one read-only file."""
    home, cached = folder.home(), False
    # What is released is published, whatever has become of the settings.
    with suppress(SettingsError, StorageError):
        cached = settings_file.load(home).default.run.cache
    with plain_failures():
        try:
            publication = publish(home, write_reports, cached)
        except Exception as error:
            with suppress(OSError):  # on a full disk, the run's own error must do
                Failures(home).record(Failure("publish", None, "warehouse", str(error)))
            raise
    Failures(home).clear("publish")
    return dg.MaterializeResult(
        metadata={
            "database": dg.MetadataValue.path(home.database),
            "reports": dg.MetadataValue.path(home.reports),
            "populations": ", ".join(publication.populations),
            "size, MB": round(publication.file.stat().st_size / 1e6, 1),
            "dagster/row_count": sum(publication.rows.values()),
            **{f"rows in {table}": rows for table, rows in publication.rows.items()},
        },
        data_version=dg.DataVersion(publication.version),
    )
