"""The folder of reports that users open."""

from contextlib import suppress
from pathlib import Path

from assets.reports.index import index_page
from assets.reports.pages import signature
from warehouse.files import write_bytes
from warehouse.home import Home
from warehouse.query import connect
from warehouse.store import REPORT, stores


def page_of(home: Home, population: str | None = None) -> Path:
    """Without a population, the index. No population can be called index."""
    return home.reports / f"{population or 'index'}.html"


def write_reports(home: Home) -> None:
    """Copy each released report into `home.reports`, beside an index of the published database.

    The caller holds the lock on publishing. No index ever links to a page that is not there.
    """
    links = {}
    for store in stores(home):
        manifest, page = store.manifest(), page_of(home, store.population)
        for file in manifest.files.get(REPORT, []) if manifest else ():
            # Without its file the population is stale, and the next run makes it again.
            with suppress(FileNotFoundError):
                _put(page, store.path(file).read_bytes())
                links[store.population] = page.name
    with connect(home) as db:
        _put(page_of(home), index_page(db, links))
    for page in home.reports.glob("*.html"):
        if page.name not in (*links.values(), page_of(home).name) and _is_ours(page):
            page.unlink()


def _put(page: Path, content: bytes) -> None:
    if not page.is_file() or page.read_bytes() != content:
        write_bytes(page, content)


def _is_ours(page: Path) -> bool:
    """A copy that the user has saved under another name is theirs."""
    return page.is_file() and signature(page.stem).encode() in page.read_bytes()[:1000]
