"""From one population's files to its checked deaths and exposures."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from mortcore.data import checks
from mortcore.data.countries import code_of_country, country_of_code
from mortcore.data.experience import Experience
from mortcore.data.sheets import CELL, Sheet, read_hmd, read_long
from mortcore.data.sources import find_sources
from mortcore.data.text import RawFile
from mortcore.errors import DataError

# HMD's open group holds so few lives that it can stand for the single age. A lower one cannot.
_LOWEST_OPEN_AGE = 110


@dataclass(frozen=True)
class Reading:
    """Deaths and exposures as parsed, which may yet fail the checks."""

    deaths: Sheet
    exposure: Sheet

    @classmethod
    def parse(cls, files: Mapping[str, RawFile]) -> "Reading":
        """`files` holds either a `table`, or `deaths` and `exposure`."""
        if "table" in files:
            return cls(*read_long(files["table"]))
        return cls(read_hmd(files["deaths"], "deaths"), read_hmd(files["exposure"], "exposure"))

    def problems(self) -> dict[str, str | None]:
        """What each blocking check finds wrong, if anything."""
        return {check.__name__: check(self.deaths, self.exposure) for check in checks.BLOCKING}

    def experience(self) -> Experience:
        if problem := next(filter(None, self.problems().values()), None):
            raise DataError(problem)
        deaths = self.deaths.cells.rename(columns={"value": "deaths"})
        exposure = self.exposure.cells.rename(columns={"value": "exposure"})
        cells = deaths.merge(exposure, on=CELL)
        cells = cells[cells["age"] != self._dropped_age()]
        has_data = cells["deaths"].notna() & (cells["exposure"] > 0)
        if not has_data.any():
            raise DataError(f"{self.deaths.file}: no single age has both deaths and exposure")
        return Experience.from_frame(cells[cells["sex"].isin(cells.loc[has_data, "sex"].unique())])

    @property
    def name(self) -> str:
        """The population as the titles call it; empty if they do not."""
        titles = (sheet.title for sheet in (self.deaths, self.exposure))
        return next((title.population for title in titles if title and title.population), "")

    def cautions(self, code: str = "") -> list[str]:
        """What the user should be told of files that pass the checks, taken in under `code`."""
        found = []
        country = country_of_code(code)
        if self.name and country and code_of_country(self.name) != code:
            found.append(f"{code} is HMD's code for {country}, but the title is '{self.name}'")
        if (age := self._dropped_age()) >= 0:
            found.append(f"{self.deaths.file}: the open age group {age}+ is left out")
        dates = [s.title.modified for s in (self.deaths, self.exposure) if s.title]
        if len(set(dates) - {None}) > 1:
            found.append(
                f"{self.deaths.file} is dated {dates[0]} but {self.exposure.file} {dates[1]}: "
                "check that both are from one release"
            )
        return found

    def _dropped_age(self) -> int:
        ages = self.deaths.cells.loc[self.deaths.cells["open"], "age"]
        return int(ages.min()) if len(ages) and ages.min() < _LOWEST_OPEN_AGE else -1


def read(path: str | PathLike[str], exposures: str | PathLike[str] | None = None) -> Experience:
    """Read one population: its folder of HMD files, a CSV, or `read(deaths, exposures)`."""
    if exposures is not None:
        paths = {"deaths": Path(path), "exposure": Path(exposures)}
    else:
        found = find_sources([Path(path)])
        if found.unusable:
            raise DataError(found.unusable[0].reason)
        if len(found.sources) > 1:
            codes = ", ".join(source.code for source in found.sources)
            raise DataError(f"{path} holds several data sets ({codes}): read one at a time")
        paths = dict(found.sources[0].paths)
    reading = Reading.parse({role: RawFile.load(file) for role, file in paths.items()})
    data = reading.experience()
    for caution in reading.cautions():
        warnings.warn(caution, stacklevel=2)
    return data
