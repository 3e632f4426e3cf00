"""The failures that still stand: at most one for each stage of each population."""

from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Literal

from warehouse.codes import safe
from warehouse.files import now, read_json, write_json
from warehouse.home import Home

Stage = Literal["download", "build", "publish"]


@dataclass(frozen=True)
class Failure:
    stage: Stage
    #: None for publishing, which concerns them all.
    population: str | None
    asset: str
    message: str
    #: Of the inputs that failed.
    fingerprint: str = ""
    #: Whether the same inputs would fail again. A full disk says nothing of them.
    lasting: bool = False
    failed_at: str = field(default_factory=now)


class Failures:
    def __init__(self, home: Home) -> None:
        self._folder = home.root / "failures"

    def record(self, failure: Failure) -> None:
        """One that repeats keeps its first time, and so is published and sent only once."""
        before = self.get(failure.stage, failure.population)
        if not before or replace(before, failed_at=failure.failed_at) != failure:
            write_json(self._path(failure.stage, failure.population), asdict(failure))

    def clear(self, stage: Stage, population: str | None = None) -> None:
        self._path(stage, population).unlink(missing_ok=True)

    def get(self, stage: Stage, population: str | None = None) -> Failure | None:
        record = read_json(self._path(stage, population))
        return Failure(**record) if record else None

    def all(self) -> list[Failure]:
        records = map(read_json, sorted(self._folder.glob("[!.]*.json")))
        return [Failure(**record) for record in records if record]

    def _path(self, stage: Stage, population: str | None) -> Path:
        name = f"{safe(population)}.{stage}" if population else stage
        return self._folder / f"{name}.json"
