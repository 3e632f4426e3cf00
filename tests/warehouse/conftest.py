import pytest

from warehouse.home import Home


@pytest.fixture
def home(tmp_path):
    """Its name would end an SQL string, be a glob, and be a Hive partition."""
    home = Home(tmp_path / "o'brien [2026] year=1")
    home.create()
    return home
