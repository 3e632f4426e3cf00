"""Making a home folder ready for use."""

from importlib.resources import files

from assets import settings_file
from assets.settings_file import SettingsFile
from warehouse.files import write_bytes
from warehouse.home import Home


def prepare(home: Home) -> SettingsFile:
    """Validate the settings, then create whatever the folder lacks."""
    settings = settings_file.load(home)
    home.create()
    if not home.settings.exists():
        settings_file.write_template(home)
    instance_settings = home.dagster / "dagster.yaml"
    if not instance_settings.exists():
        write_bytes(instance_settings, files("orchestration").joinpath("dagster.yaml").read_bytes())
    return settings
