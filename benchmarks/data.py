"""The real HMD files that the benchmarks use."""

import os
import sys
from pathlib import Path

#: The six populations of Wong's thesis, each with the release that the expected figures use.
THESIS = ("2022/AUS", "2022/FRATNP", "2022/GBRTENW", "2021/USA", "2022/DEUTW", "2022/CAN")


def hmd(population: str) -> Path:
    folder = os.environ.get("MORTCORE_TEST_DATA")
    if not folder:
        sys.exit("Set MORTCORE_TEST_DATA to the folder of real files: see docs/validation.md")
    return Path(folder) / "data" / "hmd" / population
