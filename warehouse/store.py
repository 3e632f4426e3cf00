"""One population's results: immutable files, and a manifest naming those that are released.

The caller holds the population's lock while it writes.
"""

import shutil
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from filelock import BaseFileLock

from warehouse.codes import is_safe, safe
from warehouse.errors import StorageError
from warehouse.files import digest, now, read_json, replacing, write_bytes, write_json
from warehouse.home import Home
from warehouse.tables import TABLES

REPORT = "report.html"
_SCENARIOS = "scenarios"


def scenario_attachment(name: str) -> str:
    return f"{_SCENARIOS}/{name}.npz"


@dataclass(frozen=True)
class Output:
    """What one asset last made."""

    asset: str
    fingerprint: str
    #: The file of each table and of each attachment.
    files: dict[str, str]
    provenance: dict[str, Any]
    #: A hash of the deaths and exposures behind it.
    numbers: str


@dataclass(frozen=True)
class Manifest:
    """A whole and consistent set of outputs."""

    vintage: str
    #: By asset.
    fingerprints: dict[str, str]
    #: By table or attachment.
    files: dict[str, list[str]]
    released_at: str

    @property
    def version(self) -> str:
        """Differs between any two releases, even of the same inputs."""
        return digest(self.files)

    @property
    def tables(self) -> dict[str, list[str]]:
        return {name: files for name, files in self.files.items() if name in TABLES}

    def holds(self, output: Output) -> bool:
        return all(file in self.files.get(table, []) for table, file in output.files.items())


class Store:
    def __init__(self, home: Home, population: str) -> None:
        self._home, self.population = home, population
        self._folder = home.store / safe(population)

    def lock(self) -> BaseFileLock:
        return self._home.lock(f"population-{self.population}")

    def write(
        self, tables: Mapping[str, pd.DataFrame], attachments: Mapping[str, bytes]
    ) -> dict[str, str]:
        """Each one's new file, which is pruned unless an output or a manifest comes to name it."""
        files = {}
        for name, frame in tables.items():
            files[name] = f"{name}-{uuid.uuid4().hex[:12]}.parquet"
            with replacing(self.path(files[name])) as scratch:
                pq.write_table(TABLES[name].to_arrow(self.population, frame), scratch)
        for name, content in attachments.items():
            files[name] = f"{uuid.uuid4().hex[:12]}-{Path(name).name}"
            write_bytes(self.path(files[name]), content)
        return files

    def save(self, output: Output) -> None:
        write_json(self._folder / "outputs" / f"{output.asset}.json", asdict(output))

    def output(self, asset: str) -> Output | None:
        """None if there is none, or its files are gone."""
        record = self._record(self._folder / "outputs" / f"{asset}.json")
        if record and all(self.path(file).is_file() for file in record["files"].values()):
            return Output(**record)
        return None

    def read(self, name: str, files: Sequence[str]) -> pd.DataFrame:
        """Without files, the table is empty."""
        try:
            parts = [pq.ParquetFile(self.path(file)).read() for file in files]
            table = pa.concat_tables(parts or [TABLES[name].to_arrow("", pd.DataFrame())])
        except (pa.ArrowInvalid, OSError):
            if damaged := self.discard_damaged(files):
                raise OSError(f"{damaged[0]} was damaged, and the next run rebuilds it") from None
            raise
        frame: pd.DataFrame = table.drop_columns("population").to_pandas()
        return frame

    def discard_damaged(self, files: Sequence[str]) -> list[Path]:
        """Without its file, an asset is stale, and so is made again."""
        damaged = []
        for path in filter(Path.exists, map(self.path, files)):
            content = path.read_bytes()
            try:
                pq.ParquetFile(pa.BufferReader(content)).read()
            except (pa.ArrowInvalid, OSError):
                path.unlink()
                damaged.append(path)
        return damaged

    def release(
        self, vintage: str, outputs: Sequence[Output], tables: Mapping[str, pd.DataFrame]
    ) -> Manifest:
        """Switch the manifest to `outputs` and `tables`, last and in one step."""
        provenance = pd.DataFrame(
            {"table_name": table, "asset": output.asset, "vintage": vintage, **output.provenance}
            for output in outputs
            for table in output.files
            if table in TABLES
        )
        provenance["built_at"] = pd.to_datetime(provenance["built_at"]).dt.tz_localize(None)
        files: dict[str, list[str]] = {}
        own = self.write({**tables, "provenance": provenance}, {})
        for name, file in (
            item for part in (*(o.files for o in outputs), own) for item in part.items()
        ):
            files.setdefault(name, []).append(file)
        fingerprints = {output.asset: output.fingerprint for output in outputs}
        manifest = Manifest(vintage, fingerprints, files, now())
        self._offer_scenarios(manifest)
        write_json(self._folder / "manifest.json", asdict(manifest))
        for path in (self._folder / "outputs").iterdir():
            if path.stem not in fingerprints:
                path.unlink()
        self.prune()
        return manifest

    def prune(self) -> None:
        """Delete what neither the manifest nor an output names, such as a killed run's files."""
        manifest, outputs = self.manifest(), (self._folder / "outputs").glob("*.json")
        kept = {file for files in manifest.files.values() for file in files} if manifest else set()
        for output in filter(None, (self.output(path.stem) for path in outputs)):
            kept.update(output.files.values())
        if unused := [path for path in self._folder.glob("tables/*") if path.name not in kept]:
            # A publisher may still be reading the files of the previous manifest.
            with self._home.lock("publish"):
                for path in unused:
                    path.unlink()

    def remove(self) -> None:
        with self._home.lock("publish"):
            (self._folder / "manifest.json").unlink(missing_ok=True)
            if self._folder.exists():
                shutil.rmtree(self._folder)

    def manifest(self) -> Manifest | None:
        record = read_json(self._folder / "manifest.json")
        return Manifest(**record) if record else None

    def is_whole(self, manifest: Manifest) -> bool:
        return all(self.path(f).is_file() for files in manifest.files.values() for f in files)

    def path(self, file: str) -> Path:
        return self._folder / "tables" / file

    def _record(self, path: Path) -> Any:
        """A damaged record is as good as none, since its asset can be made again."""
        try:
            return read_json(path)
        except StorageError:
            return None

    def _offer_scenarios(self, manifest: Manifest) -> None:
        """Copies under names that last, for users to load."""
        wanted = {
            self._folder / name: files[0]
            for name, files in manifest.files.items()
            if name.startswith(f"{_SCENARIOS}/")
        }
        for path, file in wanted.items():
            write_bytes(path, self.path(file).read_bytes())
        for path in set((self._folder / _SCENARIOS).glob("*")) - wanted.keys():
            path.unlink()


def stores(home: Home) -> list[Store]:
    """The populations that have a manifest."""
    names = sorted(path.parent.name for path in home.store.glob("*/manifest.json"))
    return [Store(home, name) for name in names if is_safe(name)]
