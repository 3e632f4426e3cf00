"""One declaration per table or view yields its SQL, its documentation and its checks."""

import json
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
import pyarrow as pa

from warehouse.errors import StorageError

# No lists: DuckDB 1.0 cannot read a column of empty ones that DuckDB 2.0 has written.
SqlType = Literal["VARCHAR", "INTEGER", "BIGINT", "DOUBLE", "BOOLEAN", "DATE", "TIMESTAMP"]

_ARROW = {
    "VARCHAR": pa.string(),
    "INTEGER": pa.int32(),
    "BIGINT": pa.int64(),
    "DOUBLE": pa.float64(),
    "BOOLEAN": pa.bool_(),
    "DATE": pa.date32(),
    "TIMESTAMP": pa.timestamp("us"),
}


@dataclass(frozen=True)
class Column:
    name: str
    type: SqlType
    comment: str
    key: bool = False
    #: The comment of such a column says what NULL means.
    nullable: bool = False
    positive: bool = False
    #: Given as lists of numbers, and kept as JSON text.
    listed: bool = False


POPULATION = Column("population", "VARCHAR", "HMD's code, or the user's own.", key=True)


class Relation:
    """A table or a view. Each starts with `population`."""

    def __init__(self, name: str, grain: str, *columns: Column) -> None:
        self.name, self.grain = name, grain
        self.columns = (POPULATION, *columns)
        self.key = [column.name for column in self.columns if column.key]

    @property
    def comment(self) -> str:
        return f"{self.grain} Key: {', '.join(self.key)}."

    def _comments_sql(self, kind: str) -> list[str]:
        return [
            f'COMMENT ON {kind} "{self.name}" IS {literal(self.comment)}',
            *(
                f'COMMENT ON COLUMN "{self.name}"."{c.name}" IS {literal(c.comment)}'
                for c in self.columns
            ),
        ]


class Table(Relation):
    def pick(self, *names: str) -> list[Column]:
        """For a view that hands them on."""
        columns = {column.name: column for column in self.columns}
        return [columns[name] for name in names]

    def to_arrow(self, population: str, frame: pd.DataFrame) -> pa.Table:
        """Refuses rows that break the declaration, so that they never reach a reader."""
        schema = pa.schema([(column.name, _ARROW[column.type]) for column in self.columns])
        if frame.empty:
            return schema.empty_table()
        if odd := {"population", *frame.columns} ^ set(schema.names):
            raise StorageError(f"table {self.name}: columns {sorted(odd)} are missing or unknown")
        arrays = {"population": pa.repeat(population, len(frame))}

        def refuse(bad: np.ndarray, why: str) -> None:
            if bad.any():
                row = frame.assign(population=population).iloc[int(bad.argmax())]
                place = ", ".join(f"{name} {row[name]}" for name in self.key)
                raise StorageError(f"table {self.name}: {why} at {place}")

        for column in self.columns[1:]:
            name, kind = column.name, _ARROW[column.type]
            values = frame[name].map(_as_json) if column.listed else frame[name]
            # Arrow is slow to look into a Series.
            is_plain = isinstance(values.dtype, np.dtype) and values.dtype.kind in "biuf"
            array = pa.array(values.to_numpy() if is_plain else values, from_pandas=True)
            if array.null_count and not column.nullable:
                refuse(values.isna().to_numpy(), f"{name} is missing")
            array = arrays[name] = array if array.type == kind else array.cast(kind)
            if column.type == "DOUBLE":
                refuse(np.isinf(array.to_numpy(zero_copy_only=False)), f"{name} is infinite")
            if column.positive:
                refuse(array.to_numpy(zero_copy_only=False) <= 0, f"{name} is not positive")
        refuse(
            _repeated([arrays[name] for name in self.key[1:]], len(frame)), "the key is repeated"
        )
        return pa.Table.from_arrays([*arrays.values()], schema=schema)

    def create_sql(self) -> list[str]:
        columns = ", ".join(
            f'"{c.name}" {c.type}{"" if c.nullable else " NOT NULL"}' for c in self.columns
        )
        return [f'CREATE TABLE "{self.name}" ({columns})', *self._comments_sql("TABLE")]


class View(Relation):
    def __init__(self, name: str, grain: str, *columns: Column, query: str) -> None:
        super().__init__(name, grain, *columns)
        self._query = query

    def create_sql(self) -> list[str]:
        columns = ", ".join(f'"{column.name}"' for column in self.columns)
        return [
            f'CREATE VIEW "{self.name}" AS SELECT {columns} FROM ({self._query})',
            *self._comments_sql("VIEW"),
        ]


def _repeated(columns: list[Any], rows: int) -> np.ndarray:
    """Which rows have the values of an earlier one."""
    keys, count = np.zeros(rows, np.int64), 1
    for column in columns:
        whole = column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
        coded = whole.dictionary_encode("encode")
        if count * len(coded.dictionary) > 2**62:
            keys, count = pd.factorize(keys)[0], rows
        keys = keys * len(coded.dictionary) + coded.indices.to_numpy()
        count *= len(coded.dictionary)
    return pd.Index(keys).duplicated()


def _as_json(value: object) -> object:
    return json.dumps(value, allow_nan=False) if isinstance(value, list) else value


def literal(text: str) -> str:
    """For the statements in which DuckDB takes no parameters."""
    return "'" + text.replace("'", "''") + "'"


def records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """Its rows, as JSON can hold them."""
    return frame.astype(object).where(frame.notna(), None).to_dict("records")  # type: ignore[return-value]
