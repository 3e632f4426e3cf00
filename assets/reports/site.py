"""The folder of reports that users open."""

from warehouse.home import Home


def write_reports(home: Home) -> None:
    """Copy each released report into `home.reports`, beside an index of the published database."""
