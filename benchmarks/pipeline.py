"""`mortcore run` in a new home folder, from files to a published database."""

import os
import subprocess
import sys
import tempfile
import time

from benchmarks.data import hmd


def measure(label: str, target: str, *arguments: object) -> None:
    start = time.perf_counter()
    command = [sys.executable, "-m", "orchestration.cli", *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{label} failed")
    wall, cpu = time.perf_counter() - start, usage.ru_utime + usage.ru_stime
    print(
        f"{label:<26}{wall:6.1f} s, {cpu:6.1f} s of CPU, "
        f"{usage.ru_maxrss / 1e6:.2f} GB in the largest process (target {target})",
        flush=True,
    )


def main() -> None:
    measure("--help", "0.5 s", "--help")
    for path in ("2022/GBRTENW", "2022/SWE", "2022/ISL"):
        with tempfile.TemporaryDirectory() as home:
            measure(path, "90 s, 2 GB", "run", hmd(path), "--home", home)
    with tempfile.TemporaryDirectory() as home:
        for release in ("2021", "2022"):
            measure(f"{release}/USA", "90 s, 2 GB", "run", hmd(f"{release}/USA"), "--home", home)
    with tempfile.TemporaryDirectory() as home:
        measure("2022, all 16", "840 s", "run", hmd("2022"), "--home", home)
        measure("the same files again", "5 s", "run", hmd("2022"), "--home", home)
        measure("nothing given", "5 s", "run", "--home", home)


if __name__ == "__main__":
    main()
