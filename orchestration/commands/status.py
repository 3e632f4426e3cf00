"""`mortcore status`: what is current, stale or failed. It changes nothing."""

from assets import settings_file
from assets.plan import Plan
from assets.settings import Settings
from orchestration import console
from orchestration.commands.arguments import check_home
from orchestration.intake import inbox_arrivals, search_inbox
from warehouse import publish
from warehouse.archive import Archive
from warehouse.errors import StorageError
from warehouse.home import Home


def main(home: Home) -> int:
    if not check_home(home):
        print(f"There is nothing in {home.root} yet: try 'mortcore demo' or 'mortcore run PATH'.")
        return 0
    settings, published = settings_file.load(home), publish.published_versions(home)
    rows = []
    for population in Archive(home).populations():
        try:
            rows.append(_row(home, population, settings.of(population), published.get(population)))
        except StorageError as error:
            rows.append([population, "failed", "", str(error)])
    found = search_inbox(home)
    rows += [[s.code, "waiting", "", "new files in the inbox"] for s in inbox_arrivals(home, found)]
    rows += [[problem.code or "", "waiting", "", problem.reason] for problem in found.unusable]
    header = ("population", "state", "published", "detail")
    print(console.table(header, rows) if rows else f"No data yet. The inbox is {home.inbox}")
    for reason in found.ignored:
        print(f"Passed over: {reason}")
    if published:
        print(f"\nDatabase: {home.database}")
    return int(any(row[1] == "failed" for row in rows))


def _row(home: Home, population: str, settings: Settings, published: str | None) -> list[str]:
    plan = Plan(home, population, settings)
    state, manifest, failure = plan.state(), plan.store.manifest(), plan.failure()
    in_database = manifest is not None and published == manifest.version
    if state == "failed" and failure:
        detail = f"{failure.asset}: {failure.message}"
    elif state == "stale":
        detail = f"to build: {', '.join(plan.stale_assets())}"
    elif not in_database:
        state, detail = "stale", "built, and waiting to be published"
    else:
        detail = f"vintage {plan.vintage.hash}"
    when = "earlier results" if published else "no"
    if manifest and in_database:
        when = f"{manifest.released_at[:16].replace('T', ' ')} UTC"
        if plan.store.read(manifest.files["populations"])["synthetic"].all():
            population += " (synthetic)"
    return [population, state, when, detail]
