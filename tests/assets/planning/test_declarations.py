"""A step reads no setting but those that it, or a step before it, declares."""

import pytest

from assets.planning.graph import upstream_of
from assets.planning.releasing import release
from assets.planning.running import run_step
from assets.settings.section import Section
from assets.settings.sections import Settings
from assets.steps import forecasts, scenarios
from assets.steps.step import merged
from tests.support import QUICK, configure, country, plan_of, receive
from warehouse.home import Home

#: The first three are declared model by model, and the fourth unless it is empty. The rest change
#: no result.
COVERED = {"fit.options", "fit.custom", "forecast.options", "bootstrap.models", "bootstrap.workers"}
COVERED |= {"run.cache"}


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_every_setting_that_a_step_reads_is_declared(tmp_path, whole, monkeypatch):
    home = Home(configure(tmp_path / "home", QUICK + "[populations.F.reference]\npopulation = 'T'"))
    sections = {field.annotation: name for name, field in Settings.model_fields.items()}
    read, undeclared = set(), []

    def recording(self, key):
        if type(self) in sections and key in type(self).model_fields:
            read.add(f"{sections[type(self)]}.{key}")
        return object.__getattribute__(self, key)

    for code in ("T", "F"):
        receive(home, country(tmp_path / code, whole.select(years=(1995, 2014))), code)
        plan = plan_of(home, code)
        # It is declared as the year itself, and not as the contracts that give it.
        year = forecasts.last_year_needed(plan.settings)
        for module in (forecasts, scenarios):
            monkeypatch.setattr(module, "last_year_needed", lambda _, year=year: year)
        for name in plan.steps:
            steps = [plan.steps[own] for own in (*upstream_of(plan.steps, name), name)]
            used = merged(step.settings_in(plan.settings) for step in steps)
            declared = {f"{section}.{key}" for section, keys in used.items() for key in keys}
            read.clear()
            # A plan remembers its forecasts, which would hide what they read from later steps.
            plan = plan_of(home, code)
            with monkeypatch.context() as patch:
                patch.setattr(Section, "__getattribute__", recording)
                patch.setattr("assets.planning.running.settings_behind", lambda *_: {})
                run_step(plan, name, "run")
            undeclared += [f"{name} reads {key}" for key in read - declared - COVERED]
        release(plan)
        assert "pricing.contracts" in read
    assert not undeclared, "\n".join(undeclared)
