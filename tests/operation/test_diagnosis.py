"""Curves of a string with physical faults, by pvlib and by `string_curve`, and their diagnosis."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest
from running import pvnn as command

import pvnn
from pvnn.physics import _curves
from pvnn.physics._diodes import SingleDiode
from pvnn.physics._strings import string_curve

PARTS = 6  # of the string, each of 20 cells with a bypass diode


def part(light, heat, series=1.0, shunt=1.0):
    return pvlib.pvsystem.calcparams_desoto(
        np.asarray(light, float), heat, 0.004, 0.53, 9.0, 2e-10, 120 * shunt, 0.11 * series
    )


def traced(random, kind, light, heat):
    """Each fault as the circuit has it, and none as a bending of the sound curve."""
    size, shares, counts, changes = random.random(), np.ones(1), np.array([PARTS]), {}
    if kind == "current loss":
        shares = shares * (0.85 - 0.4 * size)
    elif kind == "voltage loss":
        counts = counts - random.integers(1, 3)
    elif kind == "series resistance":
        changes = {"series": 4 + 5 * size}
    elif kind == "shunt":
        changes = {"shunt": 0.04 - 0.025 * size}
    elif kind == "mismatch":
        shaded = random.integers(1, PARTS)
        shares, counts = np.array([1, 0.15 + 0.6 * size]), np.array([PARTS - shaded, shaded])
    parts = SingleDiode(*np.broadcast_arrays(*part(light * shares, heat, **changes)))
    return string_curve(parts, counts, 0.5, 70)


def curves(kinds, seed, start="2021-06-01", noise=1.0, light=(450, 1050)):
    random, frames = np.random.default_rng(seed), []
    times = pd.date_range(start, periods=len(kinds), freq="h", tz="UTC")
    for number, kind in enumerate(kinds):
        sun, heat = random.uniform(*light), random.uniform(20, 60)
        voltage, current = traced(random, kind, sun, heat)
        current = current + random.normal(0, 0.002 * noise * current[0], len(current))
        seen = {"poa_global": sun * random.normal(1, 0.012 * noise)}
        seen["temp_module"] = heat + random.normal(0, noise)
        points = {"curve": number, "time": times[number], "voltage": voltage, "current": current}
        frames.append(pd.DataFrame(points | seen)[: -random.integers(1, 3)])  # short of Voc
    return pd.concat(frames, ignore_index=True)


def fitted(folder, noise):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        past = curves(["sound"] * 200, 0, "2021-01-01", noise, light=(150, 1050))
        pvnn.fit(
            "iv-curve", past, "fit", models=["circuit"], overrides=["task.references=[circuit]"]
        )
    return folder / "fit"


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return fitted(tmp_path_factory.mktemp("string"), 1)


@pytest.mark.parametrize("counts", [[2, 0, 4], [5, 0, 1], [4, 0, 2], [4, 1, 1], [1, 5, 0]])
def test_a_string_is_the_sum_of_pvlibs_parts_and_its_steps_survive_cleaning(counts):
    parts = SingleDiode(*np.broadcast_arrays(*part([1000, 600, 250], 40)))
    voltage, current = string_curve(parts, np.array(counts), 0.5, 120)
    each = np.maximum(pvlib.pvsystem.v_from_i(current[:, None], *parts), -0.5)
    np.testing.assert_allclose(each @ counts, voltage, atol=0.02)
    for stop in (None, -1, -2):
        clean = _curves.resample(np.zeros(120)[:stop], voltage[:stop], current[:stop], 120)
        assert clean.v_oc == pytest.approx(voltage[-1], rel=0.005)
        assert clean.p_mp == pytest.approx((voltage * current).max(), rel=0.01)
        np.testing.assert_allclose(clean.current[0], current, atol=0.03 * current[0])


def test_the_simulated_string_loses_the_part_that_is_bypassed():
    keys = ["simulation.shades=[[],[0]]", "simulation.bypass_voltage=0", "simulation.points=2000"]
    summary = pvnn.simulate("shaded_string", overrides=keys).attrs["summary"]
    assert summary["curve_1_lost_percent"] == 0
    assert summary["curve_2_lost_percent"] == pytest.approx(100 / 12, abs=0.05)


@pytest.mark.slow
@pytest.mark.parametrize(("noise", "least"), [(1, 0.97), (3, 0.85)])
def test_physical_faults_are_named_and_sized(model, tmp_path, noise, least):
    names = ["sound", "current loss", "voltage loss", "series resistance", "shunt", "mismatch"]
    kinds = pd.Series(names * 30)
    found = pvnn.monitor(
        model if noise == 1 else fitted(tmp_path, noise), curves(kinds, 1, noise=noise)
    )
    right = found["kind"] == kinds
    assert right[kinds == "sound"].mean() >= least and right[kinds != "sound"].mean() >= least
    lost = found["lost_share"][kinds == "voltage loss"]
    assert np.minimum(abs(lost - 1 / 6), abs(lost - 2 / 6)).median() < 0.015 * noise

    sound = found[kinds == "sound"].median(numeric_only=True)
    standard = pvlib.pvsystem.singlediode(*part(1000, 25))
    assert sound["i_sc"] == pytest.approx(standard["i_sc"], rel=0.02)
    assert sound["v_oc"] == pytest.approx(PARTS * standard["v_oc"], rel=0.01)
    added = found["resistance_series"][kinds == "series resistance"] - sound["resistance_series"]
    assert added.median() == pytest.approx(PARTS * 0.11 * 5.5, rel=0.25)


@pytest.mark.slow
def test_dim_light_and_cloud_are_unclear_unless_a_neighbour_bears_the_fault_out(model):
    dim = pvnn.monitor(model, curves(["current loss"], 2, light=(100, 150)))
    rows = curves(["sound"], 2)
    brightening = rows.assign(current=rows["current"] * np.linspace(0.8, 1, len(rows)))
    assert [*dim["kind"], *pvnn.monitor(model, brightening)["kind"]] == ["unclear"] * 2
    for kinds, middle in ((["sound"], "unclear"), (["current loss"], "current loss")):
        parts = [
            curves([kind], 3, light=(sun, sun))
            for kind, sun in zip([*kinds, "current loss", *kinds], (900, 500, 900), strict=True)
        ]
        minutes = [
            p.assign(curve=n, time=p["time"] + pd.Timedelta(minutes=5 * n))
            for n, p in enumerate(parts)
        ]
        assert pvnn.monitor(model, pd.concat(minutes))["kind"][1] == middle


@pytest.mark.slow
def test_the_command_alerts_once_for_a_fault_that_begins(model, workspace):
    rows = curves(["sound"] * 6 + ["shunt"] * 6, 4)
    statuses = []
    for count in (6, 9, 12):
        rows[rows["curve"] < count].to_csv("new.csv", index=False)
        status, printed = command("monitor", model, "new.csv", "--out", "out", "--alert")
        statuses.append(status)
    assert statuses == [0, 3, 0] and "12 curves that could be judged: 6 with shunt" in printed
    assert list(pd.read_csv("out/curves.csv"))[:3] == ["curve", "kind", "lost_share"]
    assert json.loads(Path("out/metrics.json").read_text())["kinds"]["shunt"] == 6
    assert "Shunt resistance" in Path("out/report.html").read_text()
    assert len(pvnn.monitor(model, "new.csv", start="2021-06-01T09:00")) == 3


@pytest.mark.slow
def test_curves_without_times_alert_and_odd_ones_are_not_called_sound(model, workspace):
    for kind, expected in (("sound", 0), ("shunt", 3)):
        curves([kind] * 2, 5).drop(columns="time").to_csv("day.csv", index=False)
        assert command("monitor", model, "day.csv", "--out", "out", "--alert")[0] == expected
    rows = curves(["sound"] * 3, 6)
    rows.loc[rows["curve"] == 0, "voltage"] *= 1.17
    rows.loc[rows["curve"] == 1, "current"] = 0
    rows.loc[rows["curve"] == 2, "time"] = pd.NaT
    found = pvnn.monitor(model, rows)
    assert list(found["kind"]) == ["unclear", "current loss"] and found["lost_share"][1] == 1
    assert any("without a time" in note for note in found.attrs["metrics"]["notes"])
