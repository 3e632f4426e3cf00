"""`make test-faults`: thirty kills, and a real disk that fills up."""

import os
import random
import shutil
import signal
import subprocess
import time

import pytest

from tests.faults import Refresh
from tests.support import LEE_CARTER, cli, configure, contents, eventually, sql


@pytest.fixture(scope="module")
def refresh(tmp_path_factory, whole):
    return Refresh.rehearsed(tmp_path_factory.mktemp("faults"), whole)


@pytest.mark.parametrize("seed", range(30))
def test_a_killed_run(refresh, tmp_path, seed):
    home = refresh.copy(tmp_path / "home")
    refresh.kill(home, random.Random(seed).random(), publishing=seed % 3 == 0)
    print("new" if refresh.check_recovery(home) else "old", end="")


@pytest.mark.parametrize("pause", [0, 0.05, 0.15, 0.4])
def test_a_run_killed_while_dagsters_history_is_first_made(refresh, tmp_path, pause):
    process = refresh.start(home := configure(tmp_path, LEE_CARTER))
    assert eventually(lambda: any(home.glob("dagster/*/*.db")), pause=0.002)
    time.sleep(pause)
    os.killpg(process.pid, signal.SIGKILL)
    process.wait()
    assert cli(home, "run") == 0
    assert sql(home, "FROM populations")["last_year"].tolist() == [2014]


@pytest.mark.parametrize("free_kb", [0, 300, 700, 1200, 2000, 3000, 5000])
def test_a_full_disk(refresh, tmp_path, free_kb):
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=60m", "tmpfs", tmp_path], check=True)
    try:
        home, ballast = refresh.copy(tmp_path / "home"), tmp_path / "ballast"
        ballast.write_bytes(bytes(shutil.disk_usage(tmp_path).free - free_kb * 1024))
        process = refresh.start(home, stderr=subprocess.PIPE, text=True)
        message = process.communicate()[1]
        assert process.returncode == 1
        assert "Traceback" not in message
        assert "space" in message or "full" in message
        assert contents(home) == refresh.old
        ballast.unlink()
        refresh.check_recovery(home)
    finally:
        subprocess.run(["umount", "--lazy", tmp_path], check=True)
