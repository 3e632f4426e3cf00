"""Reading the published database."""

import duckdb

from warehouse.errors import StorageError
from warehouse.home import Home
from warehouse.publish import OFFLINE


def connect(home: Home) -> duckdb.DuckDBPyConnection:
    try:
        return duckdb.connect(home.database.resolve(), read_only=True, config=OFFLINE)
    except duckdb.Error as error:
        raise StorageError(
            f"{home.database} cannot be opened; other programs must open it read-only: {error}"
        ) from error
