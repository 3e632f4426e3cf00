"""Scenarios in a file: a NumPy zip of their record and its arrays, which holds no code."""

import json
import zipfile
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import BinaryIO

import numpy as np

from mortcore.errors import DataError
from mortcore.mortality import format_1
from mortcore.mortality.records import from_record, to_record
from mortcore.mortality.scenarios import Scenarios
from mortcore.zips import Arrays

FORMAT_VERSION = 2
#: A forecast inside the paths is written out for so many years, which is longer than any life.
_YEARS_WRITTEN = 150
_SAMPLED = 512


def save(scenarios: Scenarios, file: BinaryIO) -> None:
    paths, last = scenarios.paths, int(scenarios.years[-1])
    with suppress(DataError):
        paths = paths.until(max(paths.axes.jump_off_year + _YEARS_WRITTEN, last)).until(last)
    found: dict[int, np.ndarray] = {}
    record = to_record((paths, scenarios.cautions, scenarios.lost, scenarios.n_failed), found)
    layout = json.dumps({"format_version": FORMAT_VERSION, "scenarios": record}).encode()
    arrays = {f"array{number}": values for number, values in enumerate(found.values())}
    with zipfile.ZipFile(file, "w", compresslevel=1) as archive:
        for name, values in {"layout": np.frombuffer(layout, np.uint8), **arrays}.items():
            archive.compression = zipfile.ZIP_DEFLATED if _packs(values) else zipfile.ZIP_STORED
            with archive.open(f"{name}.npy", "w", force_zip64=True) as entry:
                np.lib.format.write_array(entry, np.asanyarray(values), allow_pickle=False)


def _packs(values: np.ndarray) -> bool:
    """Judged by its middle. Most arrays of doubles take long to compress, and hardly shrink."""
    middle = np.ravel(values)[values.size // 2 :][:_SAMPLED].tobytes()
    return len(zlib.compress(middle, 1)) < 0.6 * len(middle)


def load(file: Path) -> Scenarios:
    try:
        with zipfile.ZipFile(file) as archive:
            arrays = Arrays(archive)
            layout = json.loads(arrays["layout"].tobytes())
            if (version := layout["format_version"]) > FORMAT_VERSION:
                raise NotImplementedError(f"the later format {version}")
            if version == 1:
                return format_1.scenarios_of(layout["scenarios"], arrays)
            array = cache(lambda number: arrays[f"array{number}"])
            return Scenarios(*from_record(layout["scenarios"], array))
    except NotImplementedError as error:
        raise DataError(f"{file} has {error}: upgrade mortcore") from error
    except OSError as error:
        raise DataError(f"{file} cannot be read: {error.strerror or error}") from error
    except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise DataError(f"{file} is not a whole file of mortcore's scenarios") from error
