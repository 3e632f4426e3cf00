"""What several steps of one build would each work out alike, such as its forecasts."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import pandas as pd

from assets.steps.step import Given, Inputs

T = TypeVar("T")


@dataclass(frozen=True)
class StoredTables:
    """An `Inputs.table` that can say which files it reads. Their names hold their checksums."""

    given: Given
    read: Callable[[str], pd.DataFrame]
    files: Callable[[str], tuple[str, ...]]
    #: Shared by the steps that have this `given`.
    memory: dict[tuple[Hashable, ...], Any]

    def __call__(self, name: str) -> pd.DataFrame:
        if (key := (name, self.files(name))) not in self.memory:
            self.memory[key] = self.read(name)
        # pandas copies the cells if a step writes to them.
        frame: pd.DataFrame = self.memory[key].copy(deep=False)
        return frame


def remembered(inputs: Inputs, name: Hashable, reads: Sequence[str], make: Callable[[], T]) -> T:
    """`make()`, which may use what is given and the tables or attachments in `reads`.

    Its value is shared, so nobody may change it. Inputs that were altered remember nothing.
    """
    stored = inputs.table
    if not isinstance(stored, StoredTables) or any(
        getattr(inputs, field) is not value for field, value in vars(stored.given).items()
    ):
        return make()
    if (key := (name, *reads, *map(stored.files, reads))) not in stored.memory:
        stored.memory[key] = inputs.kept.watching(make)
    value: T = stored.memory[key][0]
    # In the next build, this step may be the first to want it.
    inputs.kept.adopt(stored.memory[key][1])
    return value


def confined(inputs: Inputs, tables: Sequence[str]) -> tuple[Inputs, list[tuple[str, ...]]]:
    """Inputs that can read no other tables; and those ones' files, if they are stored."""
    if not isinstance(stored := inputs.table, StoredTables):
        return inputs, []
    files = {name: stored.files(name) for name in tables}
    return replace(inputs, table=replace(stored, files=files.__getitem__)), [*files.values()]


def forget(inputs: Inputs, name: Hashable) -> None:
    """For what is large, once the last step that wants it is done."""
    if isinstance(stored := inputs.table, StoredTables):
        for key in [key for key in stored.memory if key[0] == name]:
            del stored.memory[key]
