"""`mortcore ui` with the real daemon, a stand-in for HMD, and a real browser."""

import os
import shutil
import subprocess

import dagster as dg
import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By

from orchestration.automation.jobs import REFRESH
from orchestration.execution.instance import open_instance
from tests import standin
from tests.support import LEE_CARTER, cli, command, configure, country, eventually, free_port, sql
from warehouse.home import Home

pytestmark = pytest.mark.processes
SETTINGS = LEE_CARTER.replace("figures = false", "figures = true")
_OFFLINE = (
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
)


def published(home, query):
    return sql(home, query).iloc[:, 0].tolist() if (home / "mortality.duckdb").exists() else None


@pytest.fixture(scope="module")
def served(tmp_path_factory, whole):
    """The home folder and the UI's address, once a tick of the schedule has been published."""
    folder, port = tmp_path_factory.mktemp("ui"), free_port()
    with standin.serving() as site:
        site.countries["SWE"] = country(folder / "SWE", whole, "Sweden")
        site.retry_after = "1"
        site.faults += ["429", "expired", "cut"]
        home = configure(folder / "home", SETTINGS + site.settings(["SWE"], 'cron = "* * * * *"'))
        own = {"env": os.environ | standin.LOGIN, "stdout": subprocess.PIPE, "text": True}
        with subprocess.Popen(command(home, "ui", "--port", port), **own) as process:
            try:
                assert any(f"http://127.0.0.1:{port}" in line for line in process.stdout)
                assert eventually(lambda: published(home, "FROM populations") == ["SWE"], pause=1)
                configure(home, SETTINGS + site.settings([]))
                yield home, f"http://127.0.0.1:{port}"
            finally:
                process.terminate()
        assert process.returncode == 0


@pytest.fixture(scope="module")
def browser():
    program, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (program and driver):
        pytest.skip("needs Chromium and its driver: make browser")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    for flag in ("--headless", "--window-size=2400,1400", "--disable-dev-shm-usage", *_OFFLINE):
        options.add_argument(flag)
    if os.geteuid() == 0:  # Chromium will not start as root otherwise
        options.add_argument("--no-sandbox")
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        yield browser


def text_of(browser):
    return browser.find_element(By.TAG_NAME, "body").text


def test_a_tick_of_the_schedule_ends_in_a_published_warehouse(served, whole):
    home = served[0]
    assert published(home, "SELECT sum(deaths) FROM experience") == [whole.deaths.sum()]
    with open_instance(Home(home)) as instance:
        first = instance.get_runs(dg.RunsFilter(job_name=REFRESH.name))[-1]
    assert (first.tags["dagster/schedule_name"], first.is_success) == ("hmd_refresh", True)
    stored = b"".join(path.read_bytes() for path in home.glob("dagster/**/*.db"))
    assert b"hmd_download" in stored
    assert b"c0rrect-horse" not in stored


def test_the_browser_shows_the_report_and_the_lineage(served, browser):
    home, address = served
    assert eventually((home / "reports/index.html").exists)
    browser.get((home / "reports/index.html").as_uri())
    browser.find_element(By.PARTIAL_LINK_TEXT, "Sweden").click()
    (value,) = published(
        home, "SELECT value FROM headlines WHERE figure = 'period e(65)' AND sex = 'male'"
    )
    assert f"{value:.2f}" in text_of(browser)
    drawn = [f for f in browser.find_elements(By.CSS_SELECTOR, "img") if f.size["height"] > 100]
    assert len(drawn) > 5
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0

    for page, names in (
        ("asset-groups", {"data", "models", "pricing", "publishing"}),
        ("locations/mortcore/asset-groups/models", {"experience", "fit_lc", "selections"}),
    ):
        browser.get(f"{address}/{page}")
        assert eventually(lambda names=names: names <= set(text_of(browser).split()), 60)


def test_the_browser_shows_the_plot_beside_an_asset(served, browser):
    browser.get(f"{served[1]}/assets/headlines?view=events")

    def is_drawn():
        for button in browser.find_elements(By.XPATH, "//*[text()='[Show Markdown]']")[-1:]:
            browser.execute_script("arguments[0].click()", button)
        images = browser.find_elements(By.CSS_SELECTOR, "img[alt='life expectancy']")
        return any(own.get_property("naturalHeight") > 100 for own in images)

    assert eventually(is_drawn, 30)


def test_the_daemon_follows_the_inbox_and_the_settings_with_a_run_beside_it(served, whole):
    home, models = served[0], "SELECT count(DISTINCT model) FROM fits GROUP BY population"
    configure(home, LEE_CARTER.replace('["lc"]', '["lc", "cbd"]'))
    country(home / "inbox/T", whole)
    assert eventually((home / "store/T/outputs/experience.json").exists)
    assert cli(home, "run") == 0
    assert eventually(lambda: published(home, models) == [2, 2])
    assert published(home, "FROM failures") == []
