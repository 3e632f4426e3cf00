"""Time and memory of simulation and the bootstrap, on one core."""

import sys
import time
from functools import partial

from threadpoolctl import threadpool_limits

import mortcore as mc
from benchmarks.data import hmd, shared
from benchmarks.memory import in_new_process
from benchmarks.race import race

bootstrap = partial(mc.bootstrap, seed=1, progress=False)


def beside_pystmomo(python: str) -> None:
    data = mc.read(shared() / "data/ew_male.csv", sex="male").select(ages=(55, 89))
    for model, target in (("lc", 30), ("cbd", 100)):
        call = partial(bootstrap, data, model, n=1000)
        race(python, mc.fit(data, model), "replicate", call, target, count=1000)
    fit = mc.fit(data, "lc")
    paths = partial(fit.simulate, 10_000, 50, "fitted", seed=1)
    # Paths are drawn when first used, and rates worked out as asked for. The peer makes them all.
    print("With the rates of one age:", end=" ")
    race(python, fit, "paths", lambda: paths().rates(ages=[65]), 5)
    print("With all 17.5 million rates:", end=" ")
    race(python, fit, "paths", lambda: paths().rates(), 5)


def integrated(n: int) -> float:
    data = mc.read(shared() / "data/ew_male.csv", sex="male").select(
        ages=(65, 95), years=(1988, 2011)
    )
    start = time.perf_counter()
    paths = bootstrap(data, ["lc", "cbd_quadratic"], n=n, horizon=31)
    mc.price(mc.Annuity(age=65, term=30), paths, interest=0.03).quantile(0.995)
    return time.perf_counter() - start


def common_factor() -> None:
    data = mc.read(hmd("2022/GBRTENW")).select(ages=(0, 89), years=(1970, 2011))
    start = time.perf_counter()
    paths = bootstrap(data, "pcfm_cae", n=1000, factors=3)
    took = time.perf_counter() - start
    print(f"pcfm_cae(3), 1,000 replicates, {paths.n_failed} failed: {took:.1f} s (target 30 s)")


def main(python: str) -> None:
    for n, target in ((10_000, "15 s, 1 GB"), (100_000, "ten times as long, 2 GB")):
        result = in_new_process(partial(integrated, n))
        print(f"Integrated bootstrap and price, {n:,} replicates: {result} (target {target})")
    with threadpool_limits(1):
        beside_pystmomo(python)
        common_factor()


if __name__ == "__main__":
    main(sys.argv[1])
