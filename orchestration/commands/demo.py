"""`mortcore demo`: write synthetic populations as HMD files, and run everything on them."""

from assets import settings_file
from assets.settings_file import SettingsError
from mortcore.data import synthetic
from mortcore.data.sources import Found, find_sources
from orchestration.commands.arguments import check_home
from orchestration.commands.run import run
from orchestration.setup import prepare
from warehouse.files import write_bytes
from warehouse.home import Home

_LINK = f"""
[populations.{synthetic.FUND}.reference]
population = "{synthetic.FUND_REFERENCE.code}"
"""
_NEXT = """
Next, open {index} in a browser, or try:
  mortcore sql "FROM headlines"   the figures above, with their intervals
  mortcore ui                     the lineage"""


def main(home: Home) -> int:
    check_home(home)
    if synthetic.FUND not in prepare(home).references():
        _link_fund(home)
    print(f"Writing synthetic populations to {home.demo}. They describe no real people.")
    paths = {population.code: population.write(home.demo) for population in synthetic.DEMO}
    paths[synthetic.FUND] = synthetic.write_fund(home.demo)
    found = Found()
    for code, path in paths.items():
        found.sources += find_sources([path], fallback_code=code).only(code).sources
    status = run(home, found)
    if status == 0:
        print(_NEXT.format(index=home.reports / "index.html"))
    return status


def _link_fund(home: Home) -> None:
    before = home.settings.read_bytes()
    write_bytes(home.settings, before + b"\n" + _LINK.encode())
    try:
        settings_file.load(home)
    except SettingsError as error:
        write_bytes(home.settings, before)
        raise SettingsError(f"{home.settings} cannot take the demo's portfolio: {error}") from None
