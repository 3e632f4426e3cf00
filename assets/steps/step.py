"""What a step is, what it is given and what it returns."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.linalg import LinAlgError

from assets.inputs.history import Baseline, Previous, ReferenceStep
from assets.inputs.peers import Peer
from assets.inputs.reference import Reference
from assets.settings.sections import Settings
from mortcore.errors import DataError
from mortcore.keeping import NOTHING_KEPT, Kept
from warehouse.archive import Archive, Vintage
from warehouse.files import digest

#: Values by section and key.
Used = dict[str, dict[str, Any]]
#: Rows of a table, and the values that they all have in its other columns.
Part = tuple[pd.DataFrame, dict[str, Any]]
Severity = Literal["info", "warning"]
#: These say nothing of the inputs, and so must not be stored as a result.
PASSING_ERRORS = (OSError, MemoryError, BrokenExecutor)


@dataclass(frozen=True)
class Given:
    """All that steps can read, apart from each other's outputs."""

    population: str
    settings: Settings
    archive: Archive
    vintage: Vintage
    #: None unless the population is a portfolio.
    reference: Reference | None
    #: The others in its groups, if a method learns from peers; or a group's own members.
    peers: tuple[Peer, ...] = ()
    #: A hash of the cells. It and the rest are known only after the steps that read the data.
    numbers: str = ""
    previous: Previous | None = None
    reference_step: ReferenceStep | None = None
    #: Known only after the headlines.
    baseline: Baseline | None = None


@dataclass(frozen=True, kw_only=True)
class Inputs(Given):
    #: Reads a table as the steps upstream made it from this vintage and these settings.
    table: Callable[[str], pd.DataFrame]
    #: The same for the file of an attachment.
    attachment: Callable[[str], Path]
    #: Says how far a long step has got.
    progress: Callable[[str], None]
    #: Slow work of this step's last run, with the same code.
    kept: Kept = NOTHING_KEPT

    def seed(self, name: str) -> int:
        """Apart for each population and model, whose shocks would otherwise be the same."""
        return int(digest([self.settings.scenarios.seed, self.population, name])[:13], 16)


class Note(NamedTuple):
    severity: Severity
    #: None unless it concerns just one.
    model: str | None


@dataclass
class Result:
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    #: For the Dagster UI. A DataFrame is shown as a table.
    metadata: dict[str, Any] = field(default_factory=dict)
    #: By message.
    notes: dict[str, Note] = field(default_factory=dict)
    #: Files that are no tables, by name.
    attachments: dict[str, bytes] = field(default_factory=dict)

    def inform(self, *messages: str, model: str | None = None) -> None:
        self._note(messages, Note("info", model))

    def warn(self, *messages: str, model: str | None = None) -> None:
        self._note(messages, Note("warning", model))

    def stored(self, asset: str) -> dict[str, pd.DataFrame]:
        """Its tables, with its notes as one more."""
        notes = ({"asset": asset, "message": m, **note._asdict()} for m, note in self.notes.items())
        return {**self.tables, "notes": pd.DataFrame(notes)}

    @contextmanager
    def attempt(
        self, lead: str, model: str | None = None, severity: Severity = "warning"
    ) -> Iterator[None]:
        """Notes why the block failed, after `lead`, so that one model stops no other.

        Only bad data and numerical failures are expected. Any other error fails the population.
        """
        try:
            # The steps store the cautions themselves, beside the figures that they bear on.
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                yield
        except DataError as error:
            self._note((f"{lead}: {error}",), Note(severity, model))
        except (LinAlgError, FloatingPointError, OverflowError) as error:
            self.warn(f"{lead}: the arithmetic failed ({error})", model=model)

    def _note(self, messages: tuple[str, ...], note: Note) -> None:
        for message in messages:
            several = self.notes.get(message, note).model != note.model
            self.notes[message] = note._replace(model=None) if several else note


@dataclass(frozen=True)
class Step:
    """Its fingerprint, its Dagster dependencies and its code version follow from this alone."""

    name: str
    group: str
    description: str
    run: Callable[[Inputs], Result]
    #: The steps whose outputs it reads.
    after: tuple[str, ...]
    #: Beyond those of the steps upstream: a section, a "section.key", or a function that gives
    #: values by section and key.
    settings: tuple[str | Callable[[Settings], Used], ...] = ()
    #: Whatever else it reads of `Given`, as JSON can hold it.
    facts: Callable[[Given], object] = lambda _: None
    #: Whether it reads the files themselves. Later steps depend on their numbers alone.
    is_data: bool = False

    @property
    def module(self) -> str:
        """Its code is this module, and whatever that imports."""
        return getattr(self.run, "func", self.run).__module__

    def fingerprint(self, given: Given, code: str, upstream: list[str]) -> str:
        own = self.name, code, self.settings_in(given.settings), self.facts(given)
        return digest([own, upstream])

    def settings_in(self, settings: Settings) -> Used:
        def values(declared: str) -> Used:
            section, _, key = declared.partition(".")
            return {section: getattr(settings, section).model_dump(include={key} if key else None)}

        return merged(
            values(own) if isinstance(own, str) else own(settings) for own in self.settings
        )


def reading_step(steps: Mapping[str, Step]) -> Step:
    """The one that turns the files into numbers."""
    return [step for step in steps.values() if step.is_data][-1]


def merged(parts: Iterable[Used]) -> Used:
    used: Used = {}
    for section, values in (item for part in parts for item in part.items()):
        used.setdefault(section, {}).update(values)
    return used


def stacked(frames: list[pd.DataFrame]) -> pd.DataFrame:
    filled = [frame for frame in frames if len(frame)]
    return pd.concat(filled, ignore_index=True) if filled else pd.DataFrame()


def labelled(parts: list[Part]) -> pd.DataFrame:
    """Stacked, with their labels as columns. Adding those to each part takes far longer."""
    if (whole := stacked([frame for frame, _ in parts])).empty:
        return whole
    owners = np.repeat(np.arange(len(parts)), [len(frame) for frame, _ in parts])
    labels = pd.DataFrame([own for _, own in parts]).take(owners).set_axis(whole.index)
    return pd.concat([whole, labels], axis=1)
