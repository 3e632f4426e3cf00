"""A home at each point where a command changes it, and what must hold after any harm there."""

import multiprocessing
import os
import signal
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from orchestration.cli import main
from tests.support import contents, sql
from tests.valuing import bring_up, change, copy, deliver, land, started
from warehouse.archive import Archive
from warehouse.home import Home
from warehouse.valuations import Valuations

_SERVER = multiprocessing.get_context("forkserver")
_SERVER.set_forkserver_preload([__name__, "orchestration.execution.runner"])
_CHANGES = ("os.rename", "os.remove", "os.link", "os.symlink", "os.chmod")


def _serve(home, arguments, log, dies_at, changes):
    def count(event, details):
        if event in _CHANGES and "/dagster/" not in str(details[0]):
            changes.value += 1
            if changes.value == dies_at:
                os.kill(os.getpid(), signal.SIGKILL)

    with Path(log).open("w") as file:
        os.dup2(file.fileno(), 1)
        os.dup2(file.fileno(), 2)
    sys.addaudithook(count)
    sys.exit(main([*arguments, "--home", str(home)]))


class Command:
    """In a process that has its imports already. It may kill itself before its nth change."""

    def __init__(self, home, arguments, dies_at=None):
        descriptor, self._log = tempfile.mkstemp()
        os.close(descriptor)
        self.changes = _SERVER.RawValue("i")
        own = home.root, list(map(str, arguments)), self._log, dies_at, self.changes
        self.process = _SERVER.Process(target=_serve, args=own)
        self.process.start()

    def wait(self):
        self.process.join()
        self.said = Path(self._log).read_text()
        Path(self._log).unlink()
        assert "Traceback" not in self.said, self.said
        return self.process.exitcode


def succeeds(home, *arguments):
    assert (command := Command(home, arguments)).wait() == 0, command.said
    return command.said


def kept(home):
    """What must never be lost: each vintage's bytes, each edition, and the first valuation."""
    archive = Archive(home)
    files = {
        archive.files.content(sha256)
        for code in archive.populations()
        for vintage in archive.history(code)
        for sha256 in vintage.sha256.values()
    }
    editions = {str(own.headlines) for c in archive.populations() for own in archive.editions(c)}
    sealed = {p.read_bytes() for p in (home.valuations / "A").rglob("*") if p.is_file()}
    return files | editions | sealed


@dataclass
class Scene:
    home: Home
    arguments: tuple
    #: The database's contents before the command and after it.
    old: list
    new: list
    kept: set
    seconds: float
    changes: int

    @classmethod
    def rehearsed(cls, home, *arguments):
        after, start = copy(home, home.root.with_name(f"{home.root.name}-after")), time.monotonic()
        assert (command := Command(after, arguments)).wait() == 0, command.said
        seconds, states = time.monotonic() - start, (contents(home.root), contents(after.root))
        return cls(home, arguments, *states, kept(home), seconds, command.changes.value)

    def check_and_recover(self, home):
        assert contents(home.root) in (self.old, self.new)
        if "B" in Valuations(home).names():
            succeeds(home, "run")
        else:
            command = Command(home, self.arguments)
            # An approval that was recorded before the harm is not given twice.
            if command.wait() != 0:
                assert "waits for approval" in command.said, command.said
                succeeds(home, "run")
        self.check_end(home)

    def is_all_kept(self, home):
        return self.kept <= kept(home)

    def check_end(self, home):
        succeeds(home, "verify")
        # A valuation that was sealed meanwhile is what the movements are from.
        unlike = {a[0] for a, b in zip(contents(home.root), self.new, strict=True) if a != b}
        assert unlike <= ({"movements"} if "C" in Valuations(home).names() else set())
        assert self.is_all_kept(home)
        listed = sql(home.root, "SELECT DISTINCT valuation FROM valuations")["valuation"]
        assert sorted(listed) == Valuations(home).names()
        for name in set(Valuations(home).names()) - {"A"}:
            assert contents(home.valuations / name) in (self.old, self.new)


def scenes(folder):
    """A country and its fund, sealed as A. Each scene is named after the command to be harmed."""
    first = started(folder / "first", with_fund=True)
    succeeds(first, "seal", "A")
    succeeds(first, "run")
    homes = {name: copy(first, folder / name) for name in ("run", "seal", "approve", "publish")}

    data = land(2014, 1.01).to_frame().round(2)
    (file := folder / "LAND.csv").write_text(data.to_csv(index=False))
    change(homes["seal"], "0.03", "0.029")
    bring_up(homes["seal"])
    change(homes["approve"], "hold = false", "hold = true")
    change(
        homes["approve"],
        "pricing.interest",
        "populations.FUND.pricing.interest = 0.06\npricing.interest",
    )
    succeeds(homes["approve"], "run")
    deliver(homes["publish"], "LAND", land(2014))
    bring_up(homes["publish"], publishing=False)
    found = {
        "run": Scene.rehearsed(homes["run"], "run", file),
        "seal": Scene.rehearsed(homes["seal"], "seal", "B"),
        "approve": Scene.rehearsed(homes["approve"], "approve", "FUND"),
        "publish": Scene.rehearsed(homes["publish"], "run"),
    }
    assert all(own.old != own.new for name, own in found.items() if name != "seal")
    return found
