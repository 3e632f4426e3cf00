"""`make test-faults`: 300 seeded trials of kills, full disks, damage and commands that meet."""

import os
import random
import shutil
import signal
import subprocess
import time
from itertools import product

import pytest

from tests.faults import HARMS, stored_kinds
from tests.long.trials import Command, scenes, succeeds
from tests.support import cli, command, configure, contents, eventually, sql
from tests.valuing import SETTINGS, copy, land

COMMANDS = ("run", "seal", "approve", "publish")
#: Trials of each harm, which go round the kinds of stored file.
DAMAGES = 44


@pytest.fixture(scope="module")
def staged(tmp_path_factory):
    return scenes(tmp_path_factory.mktemp("faults"))


@pytest.mark.parametrize(("name", "seed"), list(product(COMMANDS, range(28))))
def test_a_killed_command(staged, tmp_path, name, seed):
    """Most die just before a change to a file, where it matters; the rest at a moment in time."""
    scene, rng = staged[name], random.Random(f"{name}{seed}")
    home = copy(scene.home, tmp_path / "home")
    if seed < 22:
        nth = 1 + int((seed + rng.random()) / 22 * scene.changes * 0.98)
        assert Command(home, scene.arguments, dies_at=nth).wait() == -signal.SIGKILL
    else:
        running = Command(home, scene.arguments)
        time.sleep(rng.random() * scene.seconds)
        running.process.kill()
        running.wait()
    scene.check_and_recover(home)


@pytest.mark.parametrize("pause", [0, 0.05, 0.15, 0.4])
def test_a_run_killed_while_dagsters_history_is_first_made(tmp_path, pause):
    home = configure(tmp_path / "home", SETTINGS)
    land().to_frame().to_csv(file := tmp_path / "LAND.csv", index=False)
    process = subprocess.Popen(command(home, "run", file), start_new_session=True)
    assert eventually(lambda: any(home.glob("dagster/*/*.db")), pause=0.002)
    time.sleep(pause)
    os.killpg(process.pid, signal.SIGKILL)
    process.wait()
    assert cli(home, "run") == cli(home, "verify") == 0
    assert sql(home, "FROM populations")["last_year"].tolist() == [2013]


@pytest.mark.parametrize(
    ("name", "free_kb"), list(product(COMMANDS, [0, 8, 60, 200, 500, 1000, 2000]))
)
def test_a_full_disk(staged, tmp_path, name, free_kb):
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=120m", "tmpfs", tmp_path], check=True)
    try:
        scene, ballast = staged[name], tmp_path / "ballast"
        home = copy(scene.home, tmp_path / "home")
        ballast.write_bytes(bytes(shutil.disk_usage(tmp_path).free - free_kb * 1024))
        # Publishing alone can fit into the most room, once it has deleted what it replaces.
        if (running := Command(home, scene.arguments)).wait() or (name, free_kb) != (
            "publish",
            2000,
        ):
            assert running.wait() == 1
            assert "space" in running.said or "full" in running.said, running.said
        ballast.unlink()
        scene.check_and_recover(home)
    finally:
        subprocess.run(["umount", "--lazy", tmp_path], check=True)


@pytest.mark.parametrize(("harm", "seed"), list(product(HARMS, range(DAMAGES))))
def test_a_damaged_file(staged, tmp_path, harm, seed):
    scene, rng = staged["approve"], random.Random(f"{harm}{seed}")
    kinds = stored_kinds(home := copy(scene.home, tmp_path / "home"))
    assert len(kinds) <= DAMAGES
    path = rng.choice(list(kinds.values())[seed % len(kinds)])
    query = "sql", "SELECT sum(hash(h)) FROM headlines h"
    right = [succeeds(home, *query, *which) for which in ((), ("--valuation", "A"))]
    HARMS[harm](path, rng)

    for which, answer in zip(((), ("--valuation", "A")), right, strict=True):
        reading = Command(home, (*query, *which))
        assert reading.wait() != 0 or reading.said == answer, path
    # Alerts are worked out afresh by every run, and have no record that they should exist.
    is_missed = harm == "deleted" and path.parent == home.failures
    assert Command(home, ["verify"]).wait() == (0 if is_missed else 1), path
    succeeds(home, "run")
    assert contents(home.root) == scene.old, path
    # Figures that a held build has replaced in the store are not built again.
    if path.parent == home.store / "FUND/tables":
        succeeds(home, *scene.arguments)
        assert contents(home.root) == scene.new
    succeeds(home, "verify")
    assert scene.is_all_kept(home)


@pytest.mark.parametrize(
    ("name", "other", "seed"), list(product(COMMANDS, ("run", "seal C"), range(3)))
)
def test_two_commands_at_once(staged, tmp_path, name, other, seed):
    scene, rng = staged[name], random.Random(f"{name}{other}{seed}")
    first = Command(home := copy(scene.home, tmp_path / "home"), scene.arguments)
    time.sleep(rng.random() * scene.seconds * seed / 2)
    second = Command(home, other.split())
    assert (first.wait(), second.wait()) == (0, 0), first.said + second.said
    scene.check_end(home)
