"""Harming a run that takes a home folder from one vintage to the next."""

import os
import shutil
import signal
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

from tests.support import cli, command, configure, contents, country, eventually
from tests.valuing import SETTINGS, land


@dataclass
class Refresh:
    home: Path
    files: Path
    old: list
    new: list
    seconds: float

    @classmethod
    def rehearsed(cls, folder):
        home, files = configure(folder / "before", SETTINGS), folder / "files/T"
        assert cli(home, "run", country(files, land())) == 0
        refresh = cls(home, country(files, land(2014)), contents(home), [], 0)
        after, start = refresh.copy(folder / "after"), time.monotonic()
        assert refresh.start(after).wait() == 0
        refresh.new, refresh.seconds = contents(after), time.monotonic() - start
        assert refresh.new != refresh.old
        return refresh

    def copy(self, folder):
        return shutil.copytree(self.home, folder, symlinks=True)

    def start(self, home, **options):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        own = command(home, "run", self.files)
        return subprocess.Popen(own, start_new_session=True, **quiet | options)

    def kill(self, home, share, publishing):
        """After that share of the run's time, or of about that which publishing takes."""
        process = self.start(home)
        if publishing:
            assert eventually(lambda: any(home.glob("published/.*.tmp")), pause=0.005)
        time.sleep(share * (0.8 if publishing else self.seconds))
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()

    def check_recovery(self, home):
        """Returns whether the harm had left the new state, and not the old."""
        state = contents(home)
        assert state in (self.old, self.new)
        assert cli(home, "run", self.files) == cli(home, "status") == 0
        assert contents(home) == self.new
        return state == self.new


def _cut(path, rng):
    os.truncate(path, rng.randrange(path.stat().st_size))


def _alter(path, rng):
    """One letter or digit of a text; one byte of anything else, beyond gzip's header."""
    content = bytearray(path.read_bytes())
    places = range(10, len(content))
    if ".json" in path.name:
        places = [j for j in range(30, len(content)) if chr(content[j]).isalnum()]
    content[rng.choice(places)] ^= 1 if ".json" in path.name else 0x55
    path.write_bytes(content)


def _writable(harm):
    return lambda path, rng: (path.chmod(0o644), harm(path, rng))


HARMS = {"cut": _writable(_cut), "altered": _writable(_alter), "deleted": lambda p, _: p.unlink()}


def stored_kinds(home):
    """Every file that mortcore keeps, by its folder and suffix, that a result rests on."""
    kinds = {}
    for path in sorted(home.root.rglob("*")):
        top, *rest = path.relative_to(home.root).parts
        is_earlier = (
            top == "published" and path.suffix == ".duckdb" and path != home.database.resolve()
        )
        if path.is_file() and not path.is_symlink() and not is_earlier and path != home.settings:
            folders = [own for own in rest[:-1] if not own.isupper()]
            kinds.setdefault("/".join([top, *folders, path.suffix]), []).append(path)
    return {
        kind: own
        for kind, own in kinds.items()
        if not kind.startswith(("cache", "dagster", "locks", "inbox"))
    }
