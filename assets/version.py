"""The version of the code that results depend on."""

import hashlib
from functools import cache
from importlib.metadata import version
from pathlib import Path

import assets
import mortcore
import warehouse


@cache
def code_version() -> str:
    """The version that this process loaded."""
    return version_on_disk()


def version_on_disk() -> str:
    """The release and a hash of its source, so that no change can forget to make results stale."""
    source = hashlib.sha256()
    for package in (mortcore, warehouse, assets):
        for path in sorted(Path(package.__path__[0]).rglob("*.py"), key=Path.as_posix):
            source.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{version('mortcore')}+{source.hexdigest()[:8]}"
