"""Harming a run that takes a home folder from one vintage to the next."""

import os
import shutil
import signal
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

from tests.support import LEE_CARTER, cli, command, configure, contents, country, eventually


@dataclass
class Refresh:
    home: Path
    files: Path
    old: list
    new: list
    seconds: float

    @classmethod
    def rehearsed(cls, folder, whole, settings=LEE_CARTER):
        home, files = configure(folder / "before", settings), folder / "files/T"
        assert cli(home, "run", country(files, whole.select(years=(1985, 2013)))) == 0
        refresh = cls(home, country(files, whole), contents(home), [], 0)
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
