"""The sections on where data come from, how they are read, and who is told."""

import ipaddress
import re
import zoneinfo
from datetime import date
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from assets.settings.section import Section, distinct
from mortcore.experience.membership import day_of
from mortcore.methods.registry import methods
from mortcore.readers.cells.dates import DateOrder
from mortcore.readers.declarations import Decimal, Declarations, ExposureKind
from mortcore.readers.members.records import RecordOptions
from mortcore.readers.populations.naming import checked_code

Code = Annotated[str, AfterValidator(checked_code)]
Day = Annotated[str, BeforeValidator(lambda value: day_of(value).isoformat())]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]


def _as_text(value: object) -> object:
    """TOML takes 2021 for a number, and 2021-03-17 for a date."""
    return str(value) if type(value) in (int, date) else value


def _web_address(address: str) -> str:
    parts = urlsplit(address)
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
        raise ValueError("expected an address that starts with https://")
    return address


_CRON_RANGES = ((0, 59), (0, 23), (1, 28), (1, 12), (0, 6))


def is_loopback(host: str | None) -> bool:
    try:
        return ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return host == "localhost"


def _safe_for_passwords(address: str) -> str:
    parts = urlsplit(address)
    if parts.scheme != "https" and not is_loopback(parts.hostname):
        raise ValueError("use https://, since the password is sent there")
    if parts.username:
        raise ValueError("give the login in HMD_EMAIL and HMD_PASSWORD, and not in the address")
    return address.rstrip("/")


def _is_plain_cron(text: str) -> bool:
    """Five fields of numbers, ranges, lists and steps, on days that every month has."""

    def fits(part: str, low: int, high: int) -> bool:
        found = re.fullmatch(r"\*(?:/([1-9]\d?))?|(\d\d?)(?:-(\d\d?))?", part, re.ASCII)
        numbers = [int(own) for own in found.groups() if own] if found else []
        return bool(found) and [low, *numbers, high] == sorted([low, *numbers, high])

    return len(fields := text.split(" ")) == len(_CRON_RANGES) and all(
        fits(part, *ends)
        for field, ends in zip(fields, _CRON_RANGES, strict=True)
        for part in ([field] if "*" in field else field.split(","))
    )


def _cron(text: str) -> str:
    if _is_plain_cron(text):
        return text
    # Dagster has the last word on any other, and takes a second to import.
    import dagster as dg

    try:
        dg.ScheduleDefinition(name="test", job_name="test", cron_schedule=text)
    except dg.DagsterInvalidDefinitionError as error:
        why = f"{text!r} is no cron expression: minute, hour, day, month and weekday"
        raise ValueError(why) from error
    return text


def _time_zone(name: str) -> str:
    try:
        zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError) as error:
        raise ValueError(f"{name!r} is no time zone, such as Europe/London") from error
    return name


class RecordSettings(Section):
    start: Day | None = None
    end: Day | None = None
    columns: dict[str, str] = {}
    labels: dict[str, str | float] = {}
    ignore: list[str] = []
    date_order: DateOrder | None = None

    @model_validator(mode="after")
    def _can_be_used(self) -> Self:
        RecordOptions(self.columns, self.labels)
        return self


class DataSettings(Section):
    columns: dict[str, str] = {}
    exposure: ExposureKind | None = None
    rates: bool = False
    sex: Literal["female", "male", "total"] | None = None
    decimal: Decimal | None = None
    records: RecordSettings = RecordSettings()
    vintage: Annotated[str, BeforeValidator(_as_text), Field(min_length=4)] | None = None

    @model_validator(mode="after")
    def _can_be_used(self) -> Self:
        self.declarations({})
        return self

    def declarations(self, declared: dict[str, Any]) -> Declarations:
        """What the command line `declared` of a vintage goes before the settings."""
        columns = {"columns": self.columns | declared.get("columns", {})}
        return Declarations(**(self.model_dump(exclude={"vintage"}) | declared | columns))


class ReferenceSettings(Section):
    population: Code | None = None
    #: By default the headline method, which is listed first.
    model: str = next(iter(methods()))
    form: Literal["shift", "constant", "brass", "smooth"] | None = None


class HmdSettings(Section):
    countries: Annotated[list[Code], AfterValidator(distinct)] = []
    address: Annotated[str, AfterValidator(_web_address), AfterValidator(_safe_for_passwords)] = (
        "https://www.mortality.org"
    )
    cron: Annotated[str, AfterValidator(_cron)] = "0 3 15 1 *"
    timezone: Annotated[str, AfterValidator(_time_zone)] = "UTC"
    timeout: Positive = 60.0
    retries: Annotated[int, Field(ge=0, le=10)] = 4


class AlertSettings(Section):
    webhook: Annotated[str, AfterValidator(_web_address)] | None = None
    life_expectancy_move: Positive = 0.5
    price_move: Positive = 0.02
    hold: bool = False


class RunSettings(Section):
    #: None is one for each core.
    workers: Annotated[int, Field(ge=1, le=256)] | None = None
    cluster: bool = False
    cache: bool = True


class ReportSettings(Section):
    figures: bool = True
