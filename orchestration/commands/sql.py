"""`mortcore sql`: query the published database."""

import sys

import duckdb

from orchestration import console
from orchestration.commands.arguments import check_home
from warehouse.home import Home
from warehouse.query import connect
from warehouse.spreadsheets import write_csv


def published(home: Home) -> duckdb.DuckDBPyConnection:
    check_home(home)
    if not home.database.exists():
        raise console.UsageError(
            f"nothing is published in {home.root}: try 'mortcore demo' or 'mortcore run PATH'"
        )
    return connect(home)


def main(home: Home, query: str, csv: bool) -> int:
    with published(home) as db:
        try:
            if not db.extract_statements(query):
                raise console.UsageError("the query is empty: try 'FROM side_by_side'")
            db.execute(query)
            header, rows = [column[0] for column in db.description or ()], db.fetchall()
        except duckdb.Error as error:
            raise console.UsageError(str(error)) from error
    if csv:
        write_csv(sys.stdout, header, rows)
    else:
        print(console.table(header, rows))
    return 0
