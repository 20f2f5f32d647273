"""Runs on one day after another alert once for what is new or worse."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from roofs import SITES, Sky

import pvnn

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("workspace")]

SKY = Sky(150, first_day=40, site=SITES[1])
POWER, WEATHER = SKY.power(), SKY.weather("sensor")


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("model")
    quick = ["task.references=[physical]", "split.folds=2"]
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        past = SKY.table(POWER, **WEATHER)[SKY.day < 70]
        pvnn.fit("estimate", past, "fitted", models=["physical"], overrides=quick)
    return folder / "fitted"


def alerts(model, factor, day):
    """Of a run at the end of that day."""
    rows = SKY.table(POWER * factor, **WEATHER)[SKY.day <= day]
    return pvnn.monitor(model, rows, "watch", start=SKY.at(70)).attrs["metrics"]["alerts"]


def days_with_alerts(model, factor, days):
    return {day: found for day in days if (found := alerts(model, factor, day))}


def test_a_loss_alerts_when_it_begins_and_when_it_deepens_but_not_when_it_ends(model):
    factor = SKY.during(90, 25, 0.8) * SKY.during(100, 15, 0.6)
    found = days_with_alerts(model, factor, [89, 90, 91, 99, 100, 101, 110, 115, 120])
    assert [(day, text.partition(":")[0]) for day, (text,) in found.items()] == [
        (90, "New"),
        (100, "Worse"),
    ]


def test_slow_dirt_alerts_only_now_and_then(model):
    found = days_with_alerts(model, 1 - 0.002 * (SKY.day - 70).clip(0), range(79, 150, 7))
    assert 2 <= len(found) <= 4 and min(found) < 110


def test_a_silence_alerts_once_but_readings_that_are_hours_late_do_not(model):
    found = days_with_alerts(model, SKY.during(90, 60, np.nan), [89, 90, 91, 92, 130])
    assert list(found) == [91] and "missing data since" in found[91][0]


def test_a_verdict_alerts_once(model):
    found = days_with_alerts(model, 1.15, [90, 91, 120])
    assert list(found) == [90] and found[90][0].startswith("Fit again")


def test_a_record_that_stops_growing_alerts_once_after_two_days(model):
    assert alerts(model, 1, 90) == alerts(model, 1, 90) == []
    path = Path("watch/metrics.json")
    metrics = json.loads(path.read_text())
    metrics["told"]["rows"]["since"] = str(pd.Timestamp.now("UTC") - pd.Timedelta(days=3))
    path.write_text(json.dumps(metrics, indent=1))
    (text,) = alerts(model, 1, 90)
    assert text.startswith("No reading has come for 3 days")
    assert alerts(model, 1, 90) == [] and "No reading" in json.loads(path.read_text())["answer"]
    assert alerts(model, 1, 91) == [] and "No reading" not in path.read_text()


def test_the_events_that_an_earlier_release_found_are_not_new(model):
    factor, path = SKY.during(80, 20, 0.7), Path("watch/metrics.json")
    assert alerts(model, factor, 90)
    pd.read_csv("watch/events.csv").iloc[:, :7].to_csv("watch/events.csv", index=False)
    earlier = {key: value for key, value in json.loads(path.read_text()).items() if key != "told"}
    path.write_text(json.dumps(earlier, indent=1))
    Path("watch/.pvnn-files.json").unlink()
    assert alerts(model, factor, 91) == []


def test_the_first_day_is_quiet_and_a_damaged_memory_costs_only_an_alert(model):
    factor, path = SKY.during(80, 2, 0), Path("watch/metrics.json")
    assert alerts(model, factor, 70) == [] and alerts(model, factor, 85)
    damaged = json.loads(path.read_text()) | {"told": {"events": [7], "rows": 3}}
    path.write_text(json.dumps(damaged, indent=1))
    assert alerts(model, factor, 86) and not alerts(model, factor, 87)
