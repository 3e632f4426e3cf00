"""`mortcore sql`: query the published database."""

import csv as csv_format
import sys

import duckdb

from orchestration import console
from orchestration.commands.arguments import check_home
from warehouse.home import Home
from warehouse.query import connect


def main(home: Home, query: str, csv: bool) -> int:
    check_home(home)
    if not home.database.exists():
        raise console.UsageError(
            f"nothing is published in {home.root}: try 'mortcore demo' or 'mortcore run PATH'"
        )
    with connect(home) as db:
        try:
            db.execute(query)
            header, rows = [column[0] for column in db.description or ()], db.fetchall()
        except duckdb.Error as error:
            raise console.UsageError(str(error)) from error
    if csv:
        csv_format.writer(sys.stdout, lineterminator="\n").writerows([header, *rows])
    else:
        print(console.table(header, rows))
    return 0
