"""The version of the code behind a step, which follows from what its module imports.

It covers the modules of `assets` that it imports, and theirs in turn, and each layer of the library
that any of those imports, whole. So no change can forget to make a result stale.
"""

import hashlib
import os
import platform
import re
from bisect import bisect, bisect_left
from collections.abc import Iterator
from functools import cache
from importlib.metadata import requires, version
from pathlib import Path

import assets
from assets.steps.step import Step

_ROOT = Path(assets.__path__[0]).parent
_IMPORT = re.compile(r"\n *from ((?:mortcore|assets|warehouse)[\w.]*) import (\([^)]*\)|.*)")
_LAST = chr(0x10FFFF)
#: Every step is run and stored through these.
_ALWAYS = ("assets.inputs", "assets.planning", "warehouse.schema", "warehouse.tables")
#: Their own imports count for nothing, since they know of every step.
_ENDS = ("assets.settings", "assets.planning", "assets.steps.step", "warehouse")


def _sources(root: Path) -> Iterator[tuple[str, str]]:
    for package in ("mortcore", "warehouse", "assets"):
        for folder, _, files in os.walk(root / package):
            parts = Path(folder).relative_to(root).parts
            for file in (file for file in files if file.endswith((".py", ".html", ".css"))):
                name = ".".join((*parts, file.removesuffix(".py")))
                yield name, Path(folder, file).read_text("utf-8")


class SourceCode:
    def __init__(self, root: Path = _ROOT) -> None:
        #: By module, or by template's path.
        self._texts = dict(sorted(_sources(root)))
        self._hashes = {n: hashlib.sha256(t.encode()).digest() for n, t in self._texts.items()}
        self._names = list(self._texts)
        self._release = version("mortcore")
        self.version_of, self._imports = cache(self._version_of), cache(self._imported_by)

    def _version_of(self, module: str | None = None) -> str:
        """mortcore's release, and a hash of what that module uses; by default of all the source."""
        used, waiting = set[str](), {module} if module else set(self._names)
        while waiting:
            used |= waiting
            waiting = set().union(*map(self._imports, waiting)) - used if module else set()
        hashes = map(self._hashes.__getitem__, sorted(used.union(*map(self._under, _ALWAYS))))
        return f"{self._release}+{hashlib.sha256(b''.join(hashes)).hexdigest()[:8]}"

    def _under(self, start: str) -> list[str]:
        """The names that start so."""
        return self._names[bisect_left(self._names, start) : bisect(self._names, start + _LAST)]

    def _imported_by(self, module: str) -> set[str]:
        if module.startswith(_ENDS):
            return set()
        found = set()
        for source, names in _IMPORT.findall("\n" + self._texts[module]):
            found |= {source, *(f"{source}.{name}" for name in re.findall(r"\w+", names))}
        if module.startswith("mortcore"):  # it draws only when it is asked to
            found = {name for name in found if not name.startswith("mortcore.plots")}
        layers = {".".join(name.split(".")[:2]) + "." for name in found if name[:9] == "mortcore."}
        folders = (*layers, f"{module.rpartition('.')[0]}.templates.")
        return (found & self._texts.keys()).union(*map(self._under, folders))


#: As this process loaded it.
loaded = cache(SourceCode)


def code_version(step: Step | None = None) -> str:
    return loaded().version_of(step.module if step else None)


@cache
def library_versions() -> dict[str, str]:
    """Of Python, the platform, and each library that mortcore needs."""
    needed = (own for own in requires("mortcore") or () if "extra ==" not in own)
    names = [re.split(r"[^\w.-]", own)[0] for own in needed]
    system = f"{platform.system()} {platform.machine()}"
    return {"python": platform.python_version(), "platform": system} | {
        n: version(n) for n in names
    }
