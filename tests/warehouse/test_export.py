import csv
import errno
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from orchestration.commands import export, sql
from orchestration.console import UsageError
from tests.warehouse.builders import described, forecast_rows, release
from warehouse.errors import StorageError
from warehouse.home import Home
from warehouse.publish import publish
from warehouse.tables import TABLES
from warehouse.views import VIEWS

READERS = {"csv": pd.read_csv, "parquet": pd.read_parquet, "xlsx": pd.read_excel}
#: As a user wrote it, as CSV must hold it, and as Excel must.
TEXTS = [
    ("=1+1", "'=1+1", "=1+1"),
    ("+A1", "'+A1", "+A1"),
    ("-A1", "'-A1", "-A1"),
    ("@SUM(A1)", "'@SUM(A1)", "@SUM(A1)"),
    (" =A1", "' =A1", " =A1"),
    ("a;=A1", "a;'=A1", "a;=A1"),
    ("b\r=A1", "b\n'=A1", "b\n=A1"),
    ("#N/A", "#N/A", "#N/A"),
    ("bell\x07\x00\uffff", "bell\ufffd\ufffd\ufffd", "bell\ufffd\ufffd\ufffd"),
    ('Ísland, "a-b" <&>',) * 3,
]


def rate(age, year, male):
    return 1e-3 * (age - 100) * (1 + male) * 0.9 ** (year - 2020)


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = Home(tmp_path_factory.mktemp("export"))
    home.create()
    notes = pd.DataFrame({"message": [text[0] for text in TEXTS], "asset": list("abcdefghij")})
    process = {"model": "lc", "parameter": "k", "sex": "total", "process": "AR(2)", "variance": 1.0}
    process |= {"intercept": -1 / 3, "coefficients": [0.5, -0.25], "moving_average": None}
    for code, sexes in (("A", ("female", "male")), ("Men", ("male",))):
        rows = forecast_rows(
            lambda r: rate(r["age"], r["year"], r["sex"] == "male"),
            sexes,
            range(115, 121),
            range(2020, 2026),
        )
        tables = {"best_forecasts": rows[::-1], "populations": described()}
        tables |= {"notes": notes.assign(severity="info", model=None)}
        release(home, code, tables | {"processes": pd.DataFrame([process])})
    publish(home)
    return home


@pytest.fixture
def to(tmp_path):
    return tmp_path / "o'brien [2026]" / "new"


@pytest.mark.parametrize("format", READERS)
def test_a_q_table_has_ages_down_and_years_across(home, to, format):
    assert export.main(home, ["q_table"], to, format, None) == 0
    stems = ["q_table_A_female", "q_table_A_male", "q_table_Men_male"]
    assert sorted(path.stem for path in to.iterdir()) == stems
    table = READERS[format](to / f"q_table_A_male.{format}").set_index("age")
    ages, years = np.arange(115, 121), np.arange(2020, 2026)
    assert (list(table.index), list(map(int, table.columns))) == (list(ages), list(years))
    expected = -np.expm1(-rate(ages[:, None], years, True))
    expected[-1] = 1
    np.testing.assert_allclose(table, expected, rtol=1e-12)


@pytest.mark.parametrize("format", READERS)
def test_without_names_everything_of_the_population_is_written(home, to, format, capsys):
    export.main(home, [], to, format, "MEN")
    assert {path.stem for path in to.iterdir()} == {*TABLES, *VIEWS, "q_table_Men_male"}
    assert sorted(capsys.readouterr().out.splitlines()) == sorted(map(str, to.iterdir()))
    (row,) = READERS[format](to / f"processes.{format}").to_dict("records")
    assert (row["population"], row["intercept"]) == ("Men", pytest.approx(-1 / 3, rel=1e-15))
    assert row["coefficients"] == "[0.5, -0.25]"
    assert pd.isna(row["moving_average"])


def test_text_stays_text_in_csv(home, to, capsys):
    sql.main(home, "FROM notes WHERE population = 'A' ORDER BY asset", csv=True)
    printed = capsys.readouterr().out
    export.main(home, ["notes"], to, "csv", "A")
    assert (to / "notes.csv").read_bytes().decode() == printed
    assert [row["message"] for row in csv.DictReader(io.StringIO(printed))] == [t[1] for t in TEXTS]


def test_text_stays_text_in_excel_and_is_untouched_in_parquet(home, to):
    for format in ("xlsx", "parquet"):
        export.main(home, ["notes"], to, format, "A")
    cells = openpyxl.load_workbook(to / "notes.xlsx")["notes"]["D"][1:]
    assert [(cell.value, cell.data_type) for cell in cells] == [(t[2], "s") for t in TEXTS]
    assert pd.read_parquet(to / "notes.parquet")["message"].tolist() == [t[0] for t in TEXTS]


def test_a_table_too_long_for_excel_stops_the_export_before_it_starts(home, to, monkeypatch):
    monkeypatch.setattr(export, "EXCEL_ROWS", 36)
    with pytest.raises(UsageError, match=r"best_forecasts has 108.*--population"):
        export.main(home, ["notes", "best_forecasts"], to, "xlsx", None)
    assert not to.exists()
    assert export.main(home, ["best_forecasts"], to, "xlsx", "Men") == 0


def test_a_full_disk_leaves_the_earlier_file_whole(home, to, monkeypatch):
    def fill_disk(file, *_):
        file.write("half")
        raise OSError(errno.ENOSPC, "No space left on device")

    export.main(home, ["notes"], to, "csv", None)
    before = (to / "notes.csv").read_bytes()
    monkeypatch.setattr("warehouse.export.write_csv", fill_disk)
    with pytest.raises(StorageError, match=r"notes\.csv cannot be written: .*No space"):
        export.main(home, ["notes"], to, "csv", None)
    assert [path.read_bytes() for path in to.iterdir()] == [before]


@pytest.mark.parametrize(
    ("name", "population", "message"),
    [
        ("qtable", None, "did you mean q_table"),
        ('../x"; DROP TABLE y; --', None, "choose from q_table"),
        ("notes", "A' OR '1' = '1", "not published. Those that are: A, Men"),
        ("q_table", "../A", "not published"),
    ],
)
def test_unknown_names_and_populations_are_bad_usage(home, to, name, population, message):
    with pytest.raises(UsageError, match=message):
        export.main(home, [name], to, "csv", population)
    assert not to.exists()


def test_export_needs_a_folder_and_a_publication(home, to, tmp_path):
    with pytest.raises(UsageError, match="must name a folder"):
        export.main(home, ["notes"], home.database, "csv", None)
    with pytest.raises(UsageError, match="nothing is published"):
        export.main(Home(tmp_path), ["notes"], to, "csv", None)


@pytest.mark.parametrize(
    ("query", "message"), [("-- none", "empty"), ("DROP TABLE notes", "read-only"), ("FROM x", "x")]
)
def test_a_query_that_cannot_run_is_bad_usage(home, query, message):
    with pytest.raises(UsageError, match=message):
        sql.main(home, query, csv=False)
