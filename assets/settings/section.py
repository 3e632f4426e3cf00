"""What the sections of `mortcore.toml` are made of."""

from typing import Annotated, TypeVar

from pydantic import BaseModel, ConfigDict, Field

from mortcore.mortality.closure import LAST_AGE

Age = Annotated[int, Field(ge=0, le=LAST_AGE)]
Year = Annotated[int, Field(ge=1000, le=2300)]
_T = TypeVar("_T")


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, defer_build=True)


def rising(pair: list[int]) -> list[int]:
    if len(pair) != 2 or pair[0] >= pair[1]:
        raise ValueError(f"expected [first, last] with first below last, not {pair}")
    return pair


def inclusive(pair: list[int]) -> list[int]:
    if len(pair) != 2 or pair[0] > pair[1]:
        raise ValueError(f"expected [first, last], which may be equal, not {pair}")
    return pair


def distinct(values: list[_T]) -> list[_T]:
    for position, value in enumerate(values):
        if value in values[:position]:
            raise ValueError(f"{value!r} is listed twice")
    return values


class KeyProblem(ValueError):
    """Found by a check of a whole section, which names the key at fault within it."""

    def __init__(self, key: str, why: str) -> None:
        super().__init__(why)
        self.key = key
