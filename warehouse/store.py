"""One population's results: immutable files, and a manifest naming those that are released.

A file's name holds its checksum. The caller holds the population's lock while it writes.
"""

import hashlib
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from filelock import BaseFileLock

from warehouse.cache import Cache
from warehouse.codes import is_safe, safe
from warehouse.errors import StorageError
from warehouse.files import Damage, checksum, digest, has_its_checksum, now, tag, write_bytes
from warehouse.home import Home
from warehouse.recipes import Recipe
from warehouse.records import Record, recorded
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
    #: Of Python and the libraries.
    versions: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Manifest:
    """A whole and consistent set of outputs."""

    vintage: str
    #: By asset.
    fingerprints: dict[str, str]
    #: By table or attachment.
    files: dict[str, list[str]]
    released_at: str
    #: None for a release of format 1 whose settings have been changed since.
    recipe: Recipe | None = None

    @property
    def version(self) -> str:
        return digest(self.files)

    @property
    def tables(self) -> dict[str, list[str]]:
        return {name: files for name, files in self.files.items() if name in TABLES}

    @property
    def scenarios(self) -> dict[str, list[str]]:
        return {name: own for name, own in self.files.items() if name.startswith(f"{_SCENARIOS}/")}

    def holds(self, output: Output) -> bool:
        return all(file in self.files.get(table, []) for table, file in output.files.items())


class Store:
    def __init__(self, home: Home, population: str) -> None:
        self._home, self.population = home, population
        self._folder = home.store / safe(population)
        self._tables = self._folder / "tables"
        self.released = home.record(self._folder / "manifest.json", has_spare=True)
        self.approval = home.record(self._folder / "approval.json")
        self.cache = Cache(home.cache / population)

    def lock(self) -> BaseFileLock:
        return self._home.lock(f"population-{self.population}")

    def write(
        self, tables: Mapping[str, pd.DataFrame], attachments: Mapping[str, bytes]
    ) -> dict[str, str]:
        """Each one's file, which is pruned unless an output or a manifest comes to name it."""
        files = {}
        for name, frame in tables.items():
            sink = pa.BufferOutputStream()
            # Doubles seldom repeat, so looking for a dictionary of them is time lost.
            coded = [column.name for column in TABLES[name].columns if column.type != "DOUBLE"]
            pq.write_table(
                TABLES[name].to_arrow(self.population, frame), sink, use_dictionary=coded
            )
            files[name] = self.put(name, sink.getvalue().to_pybytes())
        return files | {name: self.put(name, content) for name, content in attachments.items()}

    def put(self, name: str, content: bytes) -> str:
        stem, suffix = Path(name).stem, Path(name).suffix or ".parquet"
        file = f"{stem}-{tag(hashlib.sha256(content).hexdigest())}{suffix}"
        if not has_its_checksum(self.path(file)):
            write_bytes(self.path(file), content)
        return file

    def save(self, output: Output) -> None:
        self._output(output.asset).write(asdict(output))

    def output(self, asset: str) -> Output | None:
        """None if there is none, or it is damaged: its asset is then stale, and is made again."""
        record = self._output(asset).read()
        if record and all(map(self.is_intact, record["files"].values())):
            return Output(**record)
        return None

    def outputs(self) -> list[Record]:
        return [self._output(path.stem) for path in recorded(self._folder, "outputs/*.json")]

    def read(self, name: str, files: Sequence[str]) -> pd.DataFrame:
        """Without files, the table is empty."""
        parts = [pq.ParquetFile(self.checked(file)).read(use_threads=False) for file in files]
        table = pa.concat_tables(parts or [TABLES[name].to_arrow("", pd.DataFrame())])
        frame: pd.DataFrame = table.drop_columns("population").to_pandas(use_threads=False)
        return frame

    def checked(self, file: str) -> Path:
        if not self.is_intact(file):
            raise OSError(f"{Damage.at(self.path(file))}, and the next run rebuilds it")
        return self.path(file)

    def is_intact(self, file: str) -> bool:
        path = self.path(file)
        return has_its_checksum(path) or (self._home.is_of_format_1() and path.is_file())

    def release(
        self,
        vintage: str,
        outputs: Sequence[Output],
        tables: Mapping[str, pd.DataFrame],
        recipe: Recipe | None = None,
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
        manifest = Manifest(vintage, fingerprints, files, now(), recipe)
        self.released.write(asdict(manifest))
        self.offer_scenarios(manifest)
        for record in self.outputs():
            if record.path.stem not in fingerprints:
                record.delete()
        self.prune()
        self.cache.prune(fingerprints)
        return manifest

    def prune(self) -> None:
        """Delete what neither the manifest nor an output names, such as a killed run's files."""
        kept = self._named(self.manifest())
        if unused := [path for path in self._folder.glob("tables/*") if path.name not in kept]:
            # A publisher may still be reading the files of the previous manifest.
            with self._home.lock("publish"):
                for path in unused:
                    path.unlink()

    def remove(self) -> None:
        with self._home.lock("publish"):
            self.cache.remove()
            self.released.delete()
            if self._folder.exists():
                shutil.rmtree(self._folder)

    def manifest(self) -> Manifest | None:
        """None too if it is damaged, since a new release takes its place."""
        try:
            record = self.released.read()
        except StorageError:
            return None
        if record and record.get("recipe"):
            record["recipe"] = Recipe.of(record["recipe"])
        return Manifest(**record) if record else None

    def is_whole(self, manifest: Manifest) -> bool:
        return all(self.is_intact(file) for files in manifest.files.values() for file in files)

    def damage(self) -> list[Damage]:
        manifest, records = self.manifest(), (self.released, self.approval, *self.outputs())
        found = [damage for record in records for damage in record.damage()]
        paths = [self.path(file) for file in self._named(manifest) if not self.is_intact(file)]
        if manifest:
            outputs = (self._output(asset).path for asset in manifest.fingerprints)
            paths += [path for path in outputs if not path.exists()]
            paths += self._unoffered(manifest)
        return [*found, *map(Damage.at, sorted(paths))]

    def mend(self) -> None:
        """All but the tables and attachments, which only their assets can make again."""
        for record in (self.released, self.approval, *self.outputs()):
            record.mend()
        if manifest := self.manifest():
            self.offer_scenarios(manifest)

    def path(self, file: str) -> Path:
        return self._tables / file

    def offer_scenarios(self, manifest: Manifest) -> None:
        """Copies under names that last, for users to load."""
        for path, file in self._unoffered(manifest).items():
            if self.is_intact(file):
                write_bytes(path, self.path(file).read_bytes())
            else:
                path.unlink(missing_ok=True)
        for path in (self._folder / _SCENARIOS).glob("*"):
            if f"{_SCENARIOS}/{path.name}" not in manifest.files:
                path.unlink()

    def _unoffered(self, manifest: Manifest) -> dict[Path, str]:
        wanted = {self._folder / name: files[0] for name, files in manifest.scenarios.items()}
        return {copy: file for copy, file in wanted.items() if not self._is_copy(copy, file)}

    def _is_copy(self, copy: Path, file: str) -> bool:
        if not (sha256 := checksum(copy)):
            return False
        return sha256 == checksum(self.path(file)) if self.is_intact(file) else tag(sha256) in file

    def _named(self, manifest: Manifest | None) -> set[str]:
        named = {file for files in manifest.files.values() for file in files} if manifest else set()
        outputs = filter(None, (record.read() for record in self.outputs()))
        return named | {file for output in outputs for file in output["files"].values()}

    def _output(self, asset: str) -> Record:
        return self._home.record(self._folder / "outputs" / f"{asset}.json")


def stores(home: Home) -> list[Store]:
    """The populations that have a manifest."""
    names = sorted(path.parent.name for path in recorded(home.store, "*/manifest.json"))
    return [Store(home, name) for name in names if is_safe(name)]


def every_store(home: Home) -> list[Store]:
    """Those too that have outputs and no manifest, as after a first build that failed."""
    names = sorted(path.name for path in home.store.glob("*") if path.is_dir())
    return [Store(home, name) for name in names if is_safe(name)]
