"""The pipeline's commands beside the released commit's: CPU time and memory, on one thread."""

import re
import shutil
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median

from benchmarks.data import hmd
from benchmarks.released import COMMIT, TODAY, released_tree
from benchmarks.usage import Usage, mortcore, python

_ROUNDS, _REPEATS = 3, 7
_QUICK_COMMANDS = (("sql", "FROM side_by_side"), ("status",), ("--help",))


def show(label: str, today: Usage, released: Usage, verdict: str) -> None:
    print(f"{label:<22}{today}   {released}   {verdict}", flush=True)


def in_both(homes: Path, *arguments: object, rounds: int = _ROUNDS) -> tuple[Usage, Usage]:
    """Today's and the release's, each in its own home folder.

    They take turns from the same start, and the quickest counts: a busy host only adds time.
    """
    found: dict[str, list[Usage]] = {"today": [], "released": []}
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(homes, start := Path(folder) / "homes", symlinks=True)
        for _ in range(rounds):
            shutil.rmtree(homes)
            shutil.copytree(start, homes, symlinks=True)
            for name, tree in (("today", TODAY), ("released", released_tree())):
                found[name].append(mortcore(*arguments, "--home", homes / name, tree=tree))
    return min(found["today"]), min(found["released"])


def against_release(label: str, today: Usage, released: Usage) -> None:
    time, memory = (new / old for new, old in zip(today, released, strict=True))
    show(label, today, released, f"{time:.2f} of its time (target 0.5), {memory:.2f} of its memory")


def change_interest(home: Path) -> None:
    settings = home / "mortcore.toml"
    text, found = re.subn(
        r"(?m)^\[pricing\].*$", "[pricing]\ninterest = 0.0425", settings.read_text()
    )
    if found != 1:
        raise SystemExit(f"{settings} has no [pricing]")
    settings.write_text(text)


def medians(calls: list[Callable[[], Usage]]) -> list[Usage]:
    """They take turns, so that a busy moment of the machine slows them all."""
    rounds = [[call() for call in calls] for _ in range(_REPEATS)]
    return [Usage(*map(median, zip(*own, strict=True))) for own in zip(*rounds, strict=True)]


def quick_commands(homes: Path) -> None:
    calls: list[Callable[[], Usage]] = [partial(python, "-c", "import pandas, duckdb")]
    for command in _QUICK_COMMANDS:
        for name, tree in (("today", TODAY), ("released", released_tree())):
            calls.append(partial(mortcore, *command, "--home", homes / name, tree=tree))
    imports, *found = medians(calls)
    print(f"{'import pandas, duckdb':<22}{imports}")
    for command, today, released in zip(_QUICK_COMMANDS, found[::2], found[1::2], strict=True):
        ratio = today.cpu_seconds / imports.cpu_seconds
        show(command[0], today, released, f"{ratio:.2f} times those imports (target 2)")


def interest_over_first() -> list[float]:
    """Each rerun follows its own first run at once, since the host's speed drifts over minutes."""
    ratios = []
    for _ in range(_REPEATS):
        with tempfile.TemporaryDirectory() as home:
            first = mortcore("run", hmd("2022/GBRTENW"), "--home", home)
            change_interest(Path(home))
            ratios.append(mortcore("run", "--home", home).cpu_seconds / first.cpu_seconds)
    return ratios


def one_country(homes: Path) -> None:
    against_release("2022/GBRTENW", *in_both(homes, "run", hmd("2022/GBRTENW")))
    for home in homes.iterdir():
        change_interest(home)
    again, ratios = in_both(homes, "run"), interest_over_first()
    share = f"{median(ratios):.2f} of a first run, from {min(ratios):.2f} to {max(ratios):.2f}"
    show("a change of interest", *again, f"{share} (target 0.33)")
    quick_commands(homes)


def one_more_year(homes: Path) -> None:
    """With the earlier years as they were."""
    whole = hmd("2022/GBRTENW")
    with tempfile.TemporaryDirectory() as folder:
        (shorter := Path(folder) / whole.name).mkdir()
        for file in whole.glob("*_1x1.txt"):
            lines = file.read_text().rstrip().splitlines(keepends=True)
            last = lines[-1].split()[:1]
            (shorter / file.name).write_text("".join(s for s in lines if s.split()[:1] != last))
        in_both(homes, "run", shorter, rounds=1)
    against_release("one more year", *in_both(homes, "run", whole))


def a_revised_vintage(homes: Path) -> None:
    against_release("2021/USA", *in_both(homes, "run", hmd("2021/USA")))
    against_release("then 2022/USA", *in_both(homes, "run", hmd("2022/USA")))


def main() -> None:
    print(f"{'':<22}{'today':>16}   {COMMIT:>16}")
    for measure in (one_country, one_more_year, a_revised_vintage):
        with tempfile.TemporaryDirectory() as homes:
            measure(Path(homes))


if __name__ == "__main__":
    main()
