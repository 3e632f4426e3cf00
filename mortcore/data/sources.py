"""Finding data sets among files and folders, and pairing deaths with exposures."""

import os
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from mortcore.data.candidates import Candidate, identify, is_candidate_name
from mortcore.data.countries import code_in_name, name_key
from mortcore.data.naming import checked_code, hmd_code, name_population
from mortcore.errors import DataError

_Group = list[Candidate]


@dataclass(frozen=True)
class Source:
    """One population's files, by role: a `table`, or `deaths` and `exposure`."""

    code: str
    paths: Mapping[str, Path]
    modified: date | None
    #: Says how the code was chosen, where the user might not expect it.
    remark: str | None


@dataclass(frozen=True)
class Unusable:
    """Something that was meant as data, and gives no data set."""

    code: str | None
    reason: str


@dataclass
class Found:
    #: In the order of the paths given, and within a path by code, then oldest release first.
    sources: list[Source] = field(default_factory=list)
    unusable: list[Unusable] = field(default_factory=list)
    #: Why each other file in a folder was passed over.
    ignored: list[str] = field(default_factory=list)


def find_sources(
    paths: Sequence[Path], code: str | None = None, drop_folder: Path | None = None
) -> Found:
    """Search files and folders, reading first lines only. `code` names whatever is found."""
    found = Found()
    named: _Group = []
    groups: list[tuple[int, _Group]] = []
    for position, path in enumerate(paths):
        if path.is_dir():
            groups += [(position, group) for group in _pair(_search(path, found, drop_folder))]
        elif path.is_file():
            try:
                named.append(identify(path))
            except DataError as error:
                found.unusable.append(Unusable(code, str(error)))
        else:
            found.unusable.append(Unusable(code, f"{path}: no such file or folder"))
    # Two files named by hand belong together, wherever they are.
    for group in [named] if _is_pair(named) else _pair(named):
        groups.append((paths.index(group[0].path), group))

    ordered = []
    for position, group in groups:
        try:
            source = _source(group, code, drop_folder)
            ordered.append(((position, source.code, source.modified or date.min), source))
        except DataError as error:
            found.unusable.append(Unusable(code or hmd_code(group), str(error)))
    found.sources = [source for _, source in sorted(ordered, key=lambda entry: entry[0])]
    return found


def _search(folder: Path, found: Found, drop_folder: Path | None) -> _Group:
    candidates: _Group = []
    passed_over: dict[Path, str] = {}
    for path in walk(folder):
        try:
            candidates.append(identify(path))
        except DataError as error:
            passed_over[path] = str(error)
    found.ignored += passed_over.values()

    # A folder that is empty of data by mistake must not go unnoticed beside the good ones.
    fruitful = {parent for candidate in candidates for parent in candidate.path.parents}
    for path, reason in passed_over.items():
        code = code_in_name(path.parent.name)
        if code and path.parent not in fruitful and path.parent != folder:
            found.unusable.append(Unusable(code, reason))
            fruitful.add(path.parent)
    if not candidates and folder != drop_folder:
        why = "".join(f"\n  {reason}" for reason in list(passed_over.values())[:5])
        found.unusable.append(Unusable(None, f"{folder}: holds no deaths and exposures{why}"))
    return candidates


def walk(folder: Path) -> Iterator[Path]:
    """Every file below a folder that could be data, following links but never in a circle."""
    seen = set()
    for root, folders, names in os.walk(folder, followlinks=True):
        here = Path(root)
        if here.resolve() in seen:
            folders.clear()
            continue
        seen.add(here.resolve())
        folders[:] = sorted(name for name in folders if is_candidate_name(here / name))
        paths = (here / name for name in sorted(names))
        yield from (path for path in paths if is_candidate_name(path) and path.is_file())


def _pair(candidates: _Group) -> list[_Group]:
    groups = [[c] for c in candidates if c.role == "table"]
    halves = [c for c in candidates if c.role != "table"]
    single: _Group = []
    for group in _split(halves, lambda c: (c.path.parent, code_in_name(c.path.name))):
        if len(group) > 2:  # notes or several downloads share the folder
            group = [c for c in group if c.has_header] or group
        parts = [group] if len(group) <= 2 else _split(group, _titled_population)
        for part in parts:
            if len(part) == 1:
                single += part
            else:
                groups.append(part)
    # HMD's bulk download keeps deaths and exposures in separate folders.
    return groups + _split(single, lambda c: hmd_code([c]) or c.path.parent)


def _titled_population(candidate: Candidate) -> str | None:
    return name_key(candidate.title.population) if candidate.title else None


def _split(candidates: Iterable[Candidate], key: Callable[[Candidate], Hashable]) -> list[_Group]:
    groups = defaultdict(list)
    for candidate in candidates:
        groups[key(candidate)].append(candidate)
    return list(groups.values())


def _is_pair(group: _Group) -> bool:
    return sorted(c.role for c in group) == ["deaths", "exposure"]


def _source(group: _Group, code: str | None, drop_folder: Path | None) -> Source:
    group = sorted(group, key=lambda c: c.role)
    roles = {c.role for c in group}
    if roles != {"table"} and not _is_pair(group):
        names = ", ".join(str(c.path) for c in group)
        if len(roles) == 2:
            raise DataError(f"{names}: cannot tell which belong together: keep one pair per folder")
        lacking = "Exposures" if roles == {"deaths"} else "Deaths"
        raise DataError(f"{names}: the matching {lacking}_1x1.txt is missing")
    code, remark = (checked_code(code), None) if code else name_population(group, drop_folder)
    dates = [c.title.modified for c in group if c.title and c.title.modified]
    return Source(code, {c.role: c.path for c in group}, max(dates, default=None), remark)
