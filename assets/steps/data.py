"""From the archived files to checked deaths and exposures."""

from datetime import date, datetime

import pandas as pd

from assets.steps.step import Inputs, Result, Step
from mortcore.arrays import span
from mortcore.data import synthetic
from mortcore.data.checks import Weightless
from mortcore.data.countries import country_of_code
from mortcore.data.reading import Reading
from mortcore.data.text import RawFile
from warehouse.archive import Archive, Vintage


def parse(archive: Archive, vintage: Vintage) -> Reading:
    return Reading.parse(
        {
            role: RawFile(name, archive.content(vintage.sha256[role]))
            for role, name in vintage.names.items()
        }
    )


def _source_files(inputs: Inputs) -> Result:
    latest = {v.hash: v for v in inputs.archive.history(inputs.population)}
    vintages = pd.DataFrame(
        {
            "hash": v.hash,
            "source": ", ".join(v.names.values()),
            "modified": date.fromisoformat(v.modified) if v.modified else None,
            "received_at": datetime.fromisoformat(v.received_at).replace(tzinfo=None),
            "is_current": v.hash == inputs.vintage.hash,
            "deaths_sha256": v.sha256.get("table") or v.sha256["deaths"],
            "exposure_sha256": v.sha256.get("table") or v.sha256["exposure"],
        }
        for v in latest.values()
    )
    result = Result(
        {"vintages": vintages},
        {
            "vintage": inputs.vintage.hash,
            "files": ", ".join(inputs.vintage.names.values()),
            "last modified": inputs.vintage.modified or "not stated",
        },
    )
    if inputs.vintage.remark:
        result.warn(inputs.vintage.remark)
    newest = max((v.modified for v in latest.values() if v.modified), default="")
    if inputs.vintage.modified and inputs.vintage.modified < newest:
        result.warn(
            f"these files are dated {inputs.vintage.modified}, "
            f"and replace a later release dated {newest}"
        )
    return result


def _experience(inputs: Inputs) -> Result:
    reading = parse(inputs.archive, inputs.vintage)
    # This repeats the blocking checks, which Dagster skips when the asset is materialised alone.
    data = reading.experience()
    population = {
        "name": reading.name or country_of_code(inputs.population) or inputs.population,
        "synthetic": reading.name.startswith(synthetic.MARK),
        "first_year": data.years[0],
        "last_year": data.years[-1],
        "first_age": data.ages[0],
        "last_age": data.ages[-1],
        "vintage": inputs.vintage.hash,
    }
    result = Result(
        {"populations": pd.DataFrame([population]), "experience": data.to_frame()},
        {
            "name": population["name"],
            "synthetic": population["synthetic"],
            "sexes": ", ".join(data.sexes),
            "years": span(data.years),
            "ages": span(data.ages),
            "deaths": float(data.counts[0].sum()),
        },
    )
    result.warn(*reading.cautions(inputs.population))
    if weightless := Weightless.count(data):
        result.warn(f"{weightless} get no weight")
    return result


SOURCE_FILES = Step(
    "source_files",
    "data",
    "The files last received for the population, kept byte for byte in the archive.",
    after=(),
    uses=lambda _: {},
    run=_source_files,
)
EXPERIENCE = Step(
    "experience",
    "data",
    "Deaths and exposures as read: one row per sex, year and age.",
    after=(SOURCE_FILES.name,),
    uses=lambda _: {},
    run=_experience,
)
