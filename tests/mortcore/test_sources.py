import shutil

import pytest

import mortcore as mc
from mortcore.data.countries import CODES, code_of_country
from mortcore.data.sources import find_sources
from mortcore.data.synthetic import DEMO
from tests.support import country

TABLE = "year,age,deaths,exposure\n2000,0,1,90\n"


@pytest.fixture
def tiny(whole):
    return whole.select(ages=(0, 1), years=(2000, 2001))


def codes(*paths, **options):
    return [source.code for source in find_sources(list(paths), **options).sources]


@pytest.mark.parametrize(
    ("folder", "title", "code", "remarked"),
    [
        ("hmd_SWE_2022", "Norway", "SWE", False),
        ("GBR_SCO/STATS", "Nowhere", "GBR_SCO", False),
        ("usa", "Nowhere", "USA", False),
        ("download", "France, Total Population", "FRATNP", False),
        ("download", "France, Civilian Population", "FRACNP", False),
        ("download", "New Zealand -- Non-Maori", "NZL_NM", False),
        ("best est", "Nowhere", "best_est", True),
        ("Zürich; DROP", "Nowhere", "Zurich_DROP", True),
    ],
)
def test_where_the_code_comes_from(tmp_path, tiny, folder, title, code, remarked):
    path = country(tmp_path / folder, tiny, title)
    (source,) = find_sources([path]).sources
    assert (source.code, source.remark is not None) == (code, remarked)
    assert codes(path, code="mine") == ["mine"]


@pytest.mark.parametrize("folders", [("flat", "flat"), ("deaths", "exposures")])
def test_files_pair_by_the_code_in_their_names(tmp_path, tiny, folders):
    files = sorted(country(tmp_path / "made", tiny).iterdir())
    for code in ("AUS", "NZL_MA"):
        for folder, file in zip(folders, files, strict=True):
            (tmp_path / "all" / folder).mkdir(parents=True, exist_ok=True)
            shutil.copy(file, tmp_path / "all" / folder / f"{code}.{file.name}")
    assert codes(tmp_path / "all") == ["AUS", "NZL_MA"]
    with pytest.raises(mc.DataError, match="several data sets"):
        mc.read(tmp_path / "all")


def test_tables_in_one_folder_do_not_share_a_code(tmp_path):
    (tmp_path / "book").mkdir()
    (tmp_path / "book/a.csv").write_text(TABLE)
    assert codes(tmp_path / "book/a.csv") == ["book"]
    assert codes(tmp_path / "book", drop_folder=tmp_path / "book") == ["a"]
    (tmp_path / "book/b.csv").write_text(TABLE)
    assert codes(tmp_path / "book") == ["a", "b"]


def test_incomplete_countries_are_reported_beside_good_ones(tmp_path, tiny):
    country(tmp_path / "AUS", tiny)
    (country(tmp_path / "BEL", tiny) / "Exposures_1x1.txt").unlink()
    (tmp_path / "CAN").mkdir()
    (tmp_path / "CAN/Mx_1x1.txt").write_text("Canada, Death rates (period 1x1)\n")
    (tmp_path / "AUS/notes on deaths.txt").write_text("Revised in May")
    found = find_sources([tmp_path])
    assert [source.code for source in found.sources] == ["AUS"]
    reasons = {problem.code: problem.reason for problem in found.unusable}
    assert reasons.keys() == {"BEL", "CAN"}
    assert "Exposures_1x1.txt is missing" in reasons["BEL"]


def test_real_titles_give_their_folders_codes(hmd):
    sources = find_sources([hmd]).sources
    assert len(sources) == 23
    for source in sources:
        title = source.paths["deaths"].read_text().split(", Deaths")[0]
        assert code_of_country(title) == source.code == source.paths["deaths"].parent.name


def test_demo_populations_are_seeded_plausible_and_not_countries():
    for population in DEMO:
        data = population.simulate()
        assert (data.deaths == population.simulate().deaths).all()
        assert population.code not in CODES
        e0 = mc.life_expectancy(data).pivot(index="year", columns="sex", values="life_expectancy")
        assert (e0["female"] > e0["male"]).all()
        assert 60 < e0["male"].iloc[0] < e0["male"].iloc[-1] - 5 < 80
    empty = [(p.simulate().select(ages=(0, 89)).deaths == 0).sum() for p in (DEMO[0], DEMO[-1])]
    assert empty[0] == 0 < empty[1]
