"""`mortcore report`: say where a population's report is, or the index of all."""

from assets.reports.site import page_of, write_reports
from orchestration.commands.arguments import population_code
from orchestration.commands.sql import published
from orchestration.console import UsageError
from warehouse.home import Home


def main(home: Home, population: str | None) -> int:
    code = population_code(population)
    with published(home) as db:
        codes = sorted(db.sql("SELECT population FROM populations").df()["population"])
    if code and code not in codes:
        raise UsageError(f"{code} has no report: choose from {', '.join(codes) or 'none yet'}")
    # A page that was deleted can be put back from the store.
    if not (page := page_of(home, code)).exists():
        with home.lock("publish"):
            write_reports(home)
    if not page.exists():
        raise UsageError(f"the report of {code} is missing: 'mortcore run' makes it again")
    print(page)
    return 0
