"""Time to fit the 49 VSF and 7 CAE specs on one core: ages 0-89, 1970-2011."""

import time
from statistics import median

from threadpoolctl import threadpool_limits

import mortcore as mc
from benchmarks.data import THESIS, hmd

REPEATS = 15


def search_seconds(whole: mc.Experience) -> float:
    data = whole.select(ages=(0, 89), years=(1970, 2011))
    start = time.perf_counter()
    tables = [mc.search(data, name).table for name in ("pcfm_vsf", "pcfm_cae")]
    seconds = time.perf_counter() - start
    assert sum(table["converged"].sum() for table in tables) == 56
    return seconds


def main() -> None:
    medians = []
    with threadpool_limits(1):
        for population in THESIS:
            data = mc.read(hmd(population))
            medians.append(median(search_seconds(data) for _ in range(REPEATS)))
            print(f"{population:<14}{medians[-1]:.3f} s")
    print(f"{'median':<14}{median(medians):.3f} s (target 0.08 s)")


if __name__ == "__main__":
    main()
