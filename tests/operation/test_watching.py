"""A watch that learns by itself, from each kind of evidence, and an answer that adds up."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from roofs import SITES, Sky
from running import pvnn as command

import pvnn

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("workspace")]

WAYS = ["sensor", "modelled", "forecast", "neighbours", "alone"]
PARTS = ("energy", "filled_energy", "lost_energy", "unexplained_energy")


def rows_of(way, sky, factor=1.0):
    """The `factor` is on the plant, or on one of its roofs; with that one's sound power."""
    power = sky.power(limit=5000)
    if way == "neighbours":
        others = {"east": sky.power(3000, 35, -75), "west": sky.power(12_000, 15, 60, limit=9000)}
        return sky.table({"south": power * factor, **others}), power
    return sky.table(power * factor, **({} if way == "alone" else sky.weather(way))), power


def watched(rows, sky, day, *overrides):
    events = pvnn.monitor(rows, start=sky.at(day), overrides=overrides)
    metrics, measured = events.attrs["metrics"], rows["ac_power"][rows["time"] >= sky.at(day)]
    assert sum(metrics[part] for part in PARTS) == pytest.approx(metrics["expected_energy"])
    assert metrics["lost_energy"] == pytest.approx(events["lost_energy"].sum())
    assert metrics["energy"] == pytest.approx(measured.sum(), rel=1e-3)
    assert ("no loss" in metrics["answer"]) <= events.empty or set(events["kind"]) == {"clock"}
    return events, metrics


@pytest.mark.parametrize("way", WAYS)
def test_a_sound_plant_has_under_one_false_event_a_year(way):
    found = []
    for seed, learned in enumerate([365, 90, 180]):
        sky = Sky(learned + 365, seed, first_day=100 * seed, site=SITES[seed])
        found.append(watched(rows_of(way, sky)[0], sky, learned))
    assert sum(len(events) for events, _ in found) < len(found)
    assert sum(metrics["verdict"] == "keep" for _, metrics in found) >= 2


@pytest.mark.parametrize("way", WAYS)
def test_an_outage_and_a_lost_string_are_found_and_sized(way):
    sky = Sky(220, seed=3, first_day=30, site=SITES[1])
    stop, half = sky.during(130, 4, 0.0), sky.during(180, 40, 0.5)
    rows, sound = rows_of(way, sky, stop * half)
    events, metrics = watched(rows, sky, 110)
    assert events["kind"].tolist() == ["outage", "partial loss"]
    assert events["ongoing"].tolist() == [False, True]
    assert set(events["device"]) == {"south" if way == "neighbours" else "plant"}
    truth = [(sound * (1 - factor)).sum() for factor in (stop, half)]
    tolerance = {"sensor": 0.03, "modelled": 0.1, "neighbours": 0.1}.get(way, 0.3)
    assert events["lost_energy"].tolist() == pytest.approx(truth, rel=tolerance)
    assert any("cannot show" in note for note in metrics["notes"]) == (way in WAYS[3:])


def test_nothing_after_the_start_is_learned():
    sky = Sky(80, first_day=100)
    expected = [
        watched(rows_of("sensor", Sky(80, first_day=100), factor)[0], sky, 50)[1]["expected_energy"]
        for factor in (1.0, sky.during(50, 30, 0.7))
    ]
    assert expected[0] == pytest.approx(expected[1], rel=1e-9)


def test_a_silence_comes_first_with_the_energy_at_stake():
    sky = Sky(110, first_day=60)
    rows, sound = rows_of("sensor", sky, sky.during(90, 20, np.nan))
    events, metrics = watched(rows, sky, 60)
    assert metrics["answer"].startswith("The plant has been silent since 2021-05-31, for 20 days")
    assert metrics["filled_energy"] == pytest.approx(sound[sky.day >= 90].sum(), rel=0.03)
    assert events["filled_energy"].sum() == pytest.approx(metrics["filled_energy"], rel=0.01)
    assert metrics["verdict"] == "check the plant" and metrics["measured_share"] < 0.7


def test_a_silence_shows_beside_a_forecast_only_once_that_cannot_lie_ahead():
    sky = Sky(120, first_day=60)
    for silent, is_told in ((10, False), (25, True)):
        rows, _ = rows_of("forecast", sky, sky.during(120 - silent, silent, np.nan))
        assert ("silent" in watched(rows, sky, 70)[1]["answer"]) == is_told


@pytest.mark.parametrize(
    ("left", "has_depth", "air", "kind"),
    [(0.02, True, 3, "snow"), (0.05, False, -3, "snow"), (0, False, -3, "outage")],
)
def test_snow_is_one_event_and_a_stop_in_a_frost_is_none(left, has_depth, air, kind):
    sky = Sky(110, first_day=290, site=SITES[1])
    covered = sky.during(80, 5, 0) == 0
    sky.temp_air = sky.temp_air.clip(lower=4) + sky.random.normal(0, 0.3, len(covered))
    sky.temp_air[covered] = air + sky.random.normal(0, 1, covered.sum())
    rows, sound = rows_of("sensor", sky, np.where(covered, left, 1))
    if has_depth:
        rows["snow_depth"] = 15.0 * covered
    events, _ = watched(rows, sky, 60)
    assert events["kind"].tolist() == [kind]
    assert events["lost_energy"][0] == pytest.approx((1 - left) * sound[covered].sum(), rel=0.05)


@pytest.mark.parametrize("columns", [["ac_power"], ["ac_power", "ghi"]])
def test_a_slipped_clock_is_its_own_event_and_hides_no_loss(columns):
    sky = Sky(140, first_day=40, site=SITES[1])
    sound, weak = sky.power(), sky.during(115, 8, 0.7)
    rows = sky.table(sound * weak, ghi=sky.ghi, temp_air=sky.temp_air)
    rows.loc[sky.day >= 100, columns] = rows[columns].shift(1)
    events, metrics = watched(rows, sky, 70)
    assert events["kind"].tolist() == ["clock", "partial loss"]
    assert abs(events["start"][0] - sky.at(100)) < pd.Timedelta(days=3) and events["ongoing"][0]
    assert "60 min late" in events["detail"][0] and "clock" in metrics["health"]["advice"]
    assert events["lost_energy"][1] == pytest.approx((sound * (1 - weak)).sum(), rel=0.15)


def inverters(sky, **spans):
    return {
        name: sky.power(2000).where((sky.day >= first) & (sky.day < stop))
        for name, (first, stop) in spans.items()
    }


def test_devices_count_only_while_they_are_there():
    sky = Sky(150, first_day=60)
    always, weather = (0, 150), sky.weather("sensor")
    whole = watched(
        sky.table(inverters(sky, a=always, b=always, c=always), **weather), sky, 60, "capacity=6000"
    )[1]
    spans = {"a": always, "b": (0, 130), "c": (0, 80), "new": (89, 150), "more": (110, 150)}
    events, metrics = watched(
        sky.table(inverters(sky, **spans), **weather), sky, 60, "capacity=6000"
    )
    assert events[["device", "kind", "ongoing"]].to_numpy().tolist() == [
        ["c", "outage", False],
        ["b", "missing data", True],
    ]
    one = sky.power(2000)
    lost, silent = one[(sky.day >= 80) & (sky.day < 89)].sum(), one[sky.day >= 130].sum()
    assert [metrics["lost_energy"], metrics["filled_energy"]] == pytest.approx(
        [lost, silent], rel=0.02
    )
    left = 1 - lost / (metrics["energy"] + lost)
    assert metrics["share_of_expected"] == pytest.approx(
        left * whole["share_of_expected"], abs=0.005
    )
    assert metrics["performance_ratio"] == pytest.approx(
        left * whole["performance_ratio"], abs=0.008
    )
    assert metrics["verdict"] == "keep" and metrics["answer"].startswith("b has been silent")
    assert {"replaced", "added"} <= {note["code"] for note in metrics["note_records"]}


@pytest.mark.parametrize("known", [2, 3])
def test_a_stored_model_may_know_the_plant_with_or_without_an_added_device(known):
    sky = Sky(100, first_day=80)
    weather, quick = sky.weather("sensor"), ["task.references=[physical]", "split.folds=2"]
    past = sky.table(sky.power(2000 * known), **weather)
    pvnn.fit("estimate", past[sky.day < 50], "fitted", models=["physical"], overrides=quick)
    rows = sky.table(inverters(sky, a=(0, 100), b=(0, 100), c=(75, 100)), **weather)
    events = pvnn.monitor("fitted", rows, start=sky.at(50))
    assert events.attrs["metrics"]["share_of_expected"] == pytest.approx(1, abs=0.02)
    assert events["kind"].tolist() == ([] if known == 2 else ["missing data"])


def test_the_performance_ratio_falls_with_the_energy_that_shade_takes():
    sky = Sky(130, first_day=40)
    power, weather = sky.power(), {"ghi": sky.ghi, "temp_air": sky.temp_air}
    shaded = power * np.where((sky.day >= 80) & (sky.times.hour < 10), 0.5, 1)
    sound, low = (
        watched(sky.table(p, **weather), sky, 80, "capacity=6000")[1] for p in (power, shaded)
    )
    fall = low["performance_ratio"] / sound["performance_ratio"]
    assert fall == pytest.approx(low["energy"] / sound["energy"], abs=0.003) and fall < 0.9


def test_neighbours_need_no_site_and_may_give_daily_rows():
    sky = Sky(120, first_day=80)
    powers = {
        "a": sky.power(3000) * sky.during(90, 10, 0.7),
        "b": sky.power(),
        "c": sky.power(9000),
    }
    daily = pd.DataFrame(powers).resample("D").mean().iloc[1:-1].rename_axis(columns="device")
    events = pvnn.monitor(daily.stack().rename("ac_power").reset_index(), start=sky.at(60))
    assert events[["device", "kind"]].to_numpy().tolist() == [["a", "partial loss"]]
    assert events["lost_share"][0] == pytest.approx(0.3, abs=0.02)


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        (["roof.csv"], "--from TIME"),
        (["roof.csv", "--from", "soon"], "is not a time"),
        (["roof.csv", "--from", "2021-01-04"], "needs 7 to learn from"),
        (["roof.csv", "--from", "2022-01-01"], "no rows to watch"),
        (["roof.csv", "--from", "2021-01-20"], "give it a `site`"),
        (["roof.csv", "--from", "2021-01-20", "--model", "trees"], "name what `fit` wrote"),
    ],
)
def test_what_cannot_be_watched_is_refused_with_its_remedy(arguments, remedy):
    sky = Sky(30)
    sky.table(sky.power()).to_csv("roof.csv", index=False)
    status, said = command("monitor", *arguments, "--out", "watch")
    assert status == 2 and remedy in said and not Path("watch").exists()


def test_the_command_writes_a_waterfall_and_passes_on_what_the_reader_noticed():
    sky = Sky(60, first_day=100)
    rows, _ = rows_of("sensor", sky, sky.during(45, 2, 0))
    rows.to_csv("roof.csv", index=False)
    rows.head(3).to_csv("overlooked.csv", index=False)
    Path("roof.yaml").write_text("site: {latitude: 47, longitude: 8}\nsources: [{files: roof.csv}]")
    status, said = command("monitor", "roof.yaml", "--out", "w", "--from", "2021-05-20")
    metrics = json.loads(Path("w/metrics.json").read_text())
    assert status == 0 and metrics["answer"] in said and "overlooked.csv" in said
    assert '["expected", "outage", "unexplained", "filled in", "measured"]' in (
        Path("w/report.html").read_text()
    )


def test_devices_that_log_seconds_apart_are_watched_together():
    sky = Sky(70, first_day=100)
    rows = sky.table({name: sky.power(2000) for name in "abc"})
    rows["time"] += pd.to_timedelta(rows["device"].map({"a": 0, "b": 3, "c": 8}), "s")
    assert watched(rows, sky, 40)[0].empty


def test_blank_rows_at_the_end_are_a_silence_and_absent_ones_at_the_start_a_gap():
    sky = Sky(80, first_day=100)
    rows = sky.table(sky.power() * sky.during(70, 10, np.nan))[sky.during(50, 8, 0) > 0]
    events, metrics = watched(rows, sky, 50)
    assert events["kind"].tolist() == ["missing data"] * 2 and "for 10 days" in metrics["answer"]
    assert metrics["share_with_rows"] == pytest.approx(22 / 30, abs=0.02)


def test_an_outage_shows_while_the_sensor_is_dead():
    sky = Sky(100, first_day=100)
    rows, sound = rows_of("sensor", sky, sky.during(75, 10, 0))
    rows.loc[sky.day >= 65, "poa_global"] = np.nan
    events, metrics = watched(rows, sky, 50)
    assert events["kind"].tolist() == ["missing data", "outage"]
    assert metrics["lost_energy"] == pytest.approx(sound[sky.during(75, 10, 0) == 0].sum(), rel=0.3)
    assert metrics["health"]["advice"].startswith("Check the sensor of poa_global")


def test_a_stop_of_all_devices_shows_without_a_site():
    sky = Sky(70, first_day=100)
    rows = sky.table({name: sky.power(2000) * sky.during(60, 10, 0) for name in "ab"})
    rows.attrs = {}
    events, metrics = watched(rows, sky, 40)
    assert events[["device", "kind"]].to_numpy().tolist() == [["plant", "outage"]]
    assert metrics["verdict"] == "check the plant"


def test_a_silent_device_is_missed_until_it_is_retired_though_a_smaller_one_is_added():
    sky = Sky(90, first_day=100)
    small = sky.power(500).where(sky.day >= 70)
    rows = sky.table(inverters(sky, a=(0, 90), b=(0, 90), c=(0, 40)) | {"small": small})
    _, metrics = watched(rows, sky, 55)
    assert metrics["answer"].startswith("c has been silent")
    assert metrics["health"]["advice"] == "Check c."
    assert watched(rows, sky, 55, "retired=[c]")[0].empty


@pytest.mark.parametrize(("hours", "days"), [(1, 20), (-1, 20), (2, 1), (2, 2)])
def test_a_slip_is_a_clock_event_in_any_season_and_from_its_first_day(hours, days):
    sky = Sky(70, first_day=80, site=SITES[1])
    power = sky.power()
    rows = sky.table(power.mask(sky.day >= 70 - days, power.shift(hours, fill_value=0)))
    assert watched(rows, sky, 40)[0]["kind"].tolist() == ["clock"]


def test_a_week_of_hours_is_enough_to_learn_from_and_one_of_days_is_not():
    sky = Sky(30, first_day=120)
    rows, _ = rows_of("sensor", sky, sky.during(20, 3, 0.5))
    assert watched(rows, sky, 7)[0]["kind"].tolist() == ["partial loss"]
    with pytest.raises(pvnn.PvnnError, match="before --from to learn from; give a later time"):
        pvnn.monitor(rows.resample("D", on="time").mean(), start=sky.at(10))


def test_devices_that_were_read_only_in_a_few_dark_days_are_filled_in_at_their_size():
    sky = Sky(150, first_day=10, site=SITES[3])
    weather, quick = sky.weather("sensor"), ["task.references=[physical]", "split.folds=2"]
    past = sky.table(sky.power(8000), **weather)
    pvnn.fit("estimate", past, "fitted", models=["physical"], overrides=quick)
    rows = sky.table(inverters(sky, a=(0, 4), b=(0, 4), c=(0, 150), d=(0, 150)), **weather)
    filled = pvnn.monitor("fitted", rows).attrs["metrics"]["filled_energy"]
    assert filled == pytest.approx(sky.power(4000)[sky.day >= 4].sum(), rel=0.03)
